package plpgsql

import (
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// branch is an arm of IF or CASE. That of ELSE has no condition.
type branch struct {
	condition *sqlText
	body      action
}

func choose(branches []branch) action {
	return func(f *frame) (flow, error) {
		for _, b := range branches {
			if holds, err := f.test(b.condition); err != nil {
				return flow{}, err
			} else if holds {
				return b.body(f)
			}
		}
		return flow{}, nil
	}
}

func (c *compiler) ifStatement() action {
	var branches []branch
	for more := true; more; more = c.accept("elsif") || c.accept("elseif") {
		condition := c.expression("then")
		c.expect("then")
		branches = append(branches, branch{condition, c.statements("elsif", "elseif", "else", "end")})
	}
	if c.accept("else") {
		branches = append(branches, branch{body: c.statements("end")})
	}
	c.expect("end", "if")
	return choose(branches)
}

func (c *compiler) caseStatement() action {
	scope := c.openScope("", false)
	var (
		subject  *sqlText
		holder   *variable
		branches []branch
	)
	if !c.at("when") {
		// The subject is evaluated once, into a record, since its type is not yet known.
		subject, holder = c.expression("when"), c.newVariable("case subject", types.Record, types.NoMod)
	}
	for c.expect("when"); len(branches) == 0 || c.accept("when"); {
		var condition *sqlText
		if subject == nil {
			condition = c.expression("then")
		} else {
			condition = c.sql(`SELECT "case subject".value IN (` + c.until("then") + ")")
		}
		c.expect("then")
		branches = append(branches, branch{condition, c.statements("when", "else", "end")})
	}
	otherwise := simple(func(*frame) error {
		return sqlerr.New(sqlerr.CaseNotFound, "case not found").WithHint("CASE statement is missing ELSE part.")
	})
	if c.accept("else") {
		otherwise = c.statements("end")
	}
	c.expect("end", "case")
	c.closeScope(scope)
	pick := choose(append(branches, branch{body: otherwise}))
	if subject == nil {
		return pick
	}
	return func(f *frame) (flow, error) {
		d, err := f.eval(subject)
		if err != nil {
			return flow{}, err
		}
		f.values[holder.slot] = types.NewRecord(types.RecordOf([]types.Field{{Name: "value", Type: d.of, Mod: types.NoMod}}), []types.Value{d.Value})
		return pick(f)
	}
}

// jump is EXIT or CONTINUE.
func (c *compiler) jump() action {
	word, next := c.next(), flow{kind: exiting}
	if word.Is("continue") {
		next.kind = continuing
	}
	var label string
	if !c.at(";", "when") {
		label = c.identifier()
	}
	for n := c.names; n != nil && next.to == nil; n = n.outer {
		if n.variable == nil && (label == "" && n.isLoop || label != "" && n.text == label) {
			next.to = n
		}
	}
	switch {
	case next.to == nil && label != "":
		c.fail(sqlerr.SyntaxError, `there is no label "%s" attached to any block or loop enclosing this statement`, label)
	case next.to == nil || next.kind == continuing && !next.to.isLoop:
		c.fail(sqlerr.SyntaxError, "%s cannot be used outside a loop", word.Text)
	}
	var condition *sqlText
	if c.accept("when") {
		condition = c.expression(";")
	}
	return choose([]branch{{condition, func(*frame) (flow, error) { return next, nil }}})
}
