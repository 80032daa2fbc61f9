package explain

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
)

// maxSpans is how many spans of a scan are spelled out.
const maxSpans = 8

func (d *describer) scan(s *step, n *plan.Scan) {
	t := n.Table
	s.kind = "Index Scan"
	title := s.kind
	switch {
	case t.Key == nil:
		s.kind, title = "Virtual Scan", "Virtual Scan"
	case n.ByRowID != nil:
		s.kind, title = "Tid Scan", "Tid Scan"
	case n.Index.Index == t.Key && len(n.Ranges) == 0 && !n.Reverse:
		s.kind, title = "Seq Scan", "Seq Scan"
	default:
		if n.Covered && n.Index.Index != t.Key {
			s.kind, title = "Index Only Scan", "Index Only Scan"
		}
		direction := "Forward"
		if n.Reverse {
			direction, title = "Backward", title+" Backward"
		}
		title += " using " + types.QuoteIdent(n.Index.Name)
		s.identify("Scan Direction", direction)
		s.identify("Index Name", n.Index.Name)
	}
	s.on(title, t.Name, n.Alias)
	s.identify("Relation Name", t.Name)
	s.identify("Alias", n.Alias)

	d.local = n.Alias
	var ranges []string
	for _, r := range n.Ranges {
		ranges = append(ranges, d.conditions(r.Conds))
	}
	s.detail("Index Cond", joinWith(ranges, " OR "))
	if d.local = ""; t.Key != nil && d.err == nil {
		d.err = d.placement(s, n)
	}
}

// placement adds the spans that a scan reads, and the groups that hold them.
func (d *describer) placement(s *step, n *plan.Scan) error {
	spans, exact, err := exec.Spans(d.Context, n, d.params)
	if err != nil {
		return err
	}
	var texts []string
	switch {
	case !exact:
		texts = []string{"computed at run time"}
	case len(spans) == 0:
		texts = []string{"none"}
	case len(n.Ranges) == 0 && n.ByRowID == nil:
		texts = []string{"all"}
	default:
		for _, span := range spans[:min(len(spans), maxSpans)] {
			texts = append(texts, d.span(n.Index.Index, span))
		}
		if len(spans) > maxSpans {
			texts = append(texts, fmt.Sprintf("and %d more", len(spans)-maxSpans))
		}
	}
	s.list("Spans", texts)
	groups, err := d.DB.Groups(d.Env.Context, spans)
	texts = nil
	for _, id := range groups {
		texts = append(texts, strconv.FormatUint(uint64(id), 10))
	}
	s.list("Groups", texts)
	return err
}

// span spells a key as /1/2, all the keys with a prefix as /1/*, and any other span as [/1/2 - /1/5).
func (d *describer) span(ix *catalog.Index, span keys.Span) string {
	start, whole := d.key(ix, span.Start)
	switch {
	case span.IsPoint():
		return start
	case whole && bytes.Equal(span.End, keys.PrefixEnd(span.Start)):
		return start + "/*"
	}
	end, whole := d.key(ix, span.End)
	if whole {
		return "[" + start + " - " + end + ")"
	}
	return "[" + start + " - " + end + "]"
}

// key spells the columns of a key. It reports false for one that lies just after
// all the keys that begin with them, or just before those whose next column is not NULL.
func (d *describer) key(ix *catalog.Index, key []byte) (text string, whole bool) {
	rest := key[min(len(key), keys.HierarchyLen):]
	for _, k := range ix.Keys {
		if len(rest) == 0 {
			break
		}
		order := rowcodec.Order(k)
		v, after, err := k.Type.DecodeKey(rest, order)
		if err != nil || !bytes.HasPrefix(rest, k.Type.AppendKey(nil, v, order)) {
			if v, ok := justBefore(k, rest); ok {
				return text + "/" + k.Type.Text(d.Env, v) + "/end", false
			}
			return text + "/start", false
		}
		if rest = after; v.IsNull() {
			text += "/NULL"
		} else {
			text += "/" + k.Type.Text(d.Env, v)
		}
	}
	return text, true
}

// justBefore returns the value whose keys end at b.
func justBefore(k *catalog.IndexKey, b []byte) (types.Value, bool) {
	// PrefixEnd raises one byte and drops the 0xff bytes after it.
	previous := append(bytes.Clone(b), bytes.Repeat([]byte{0xff}, 16)...)
	previous[len(b)-1]--
	v, _, err := k.Type.DecodeKey(previous, rowcodec.Order(k))
	return v, err == nil && !v.IsNull()
}
