package main

import (
	"strings"
	"testing"
)

func TestTheOrderEntryWorkloadChecksItsTables(t *testing.T) {
	n := newNode(t, "a")
	start(n)
	output, err := program(t.Context(), "workload", "tpcc", "--url", n.url(), "--warehouses", "1", "--duration", "1s").CombinedOutput()
	if err != nil || !strings.Contains(string(output), "all checks passed") {
		t.Fatalf("%s, %v", output, err)
	}
	n.connect().query("UPDATE tpcc.warehouse SET ytd = ytd + 1")
	output, err = program(t.Context(), "workload", "tpcc", "--url", n.url(), "--load=false", "--duration", "100ms").CombinedOutput()
	if err == nil || !strings.Contains(string(output), "1 rows break the condition") {
		t.Errorf("with a wrong total: %s, %v", output, err)
	}
}
