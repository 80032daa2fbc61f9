package workload

import "slices"

// A graph lists, for each node, those that must come after it.
type graph [][]int

func (g *graph) newNode() int {
	*g = append(*g, nil)
	return len(*g) - 1
}

func (g graph) add(from, to int) {
	if from != to {
		g[from] = append(g[from], to)
	}
}

// cycle returns the nodes of some cycle, or nil.
func (g graph) cycle() []int {
	done, onPath := make([]bool, len(g)), make([]bool, len(g))
	var path []int
	var visit func(int) bool
	visit = func(node int) bool {
		if onPath[node] {
			path = path[slices.Index(path, node):]
			return true
		}
		if done[node] {
			return false
		}
		done[node], onPath[node], path = true, true, append(path, node)
		if slices.ContainsFunc(g[node], visit) {
			return true
		}
		onPath[node], path = false, path[:len(path)-1]
		return false
	}
	for node := range g {
		if visit(node) {
			return path
		}
	}
	return nil
}
