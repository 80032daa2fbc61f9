package parser

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// laterKeywords are names to PostgreSQL 15, and restricted in the grammar, which is 17's.
var laterKeywords = []string{
	"json", "json_array", "json_arrayagg", "json_exists", "json_object", "json_objectagg", "json_query",
	"json_scalar", "json_serialize", "json_table", "json_value", "merge_action", "system_user",
}

// disguiseOf returns a name of the same length as one of laterKeywords that the grammar takes for an identifier.
// Its first two bytes are a control character, which no real name has.
func disguiseOf(keyword int) string { return string(rune(0x80+keyword)) + laterKeywords[keyword][2:] }

// A dialect is text respelled so that the grammar reads it as PostgreSQL 15 reads the original.
// Every token stays at its offset.
type dialect struct {
	original string
	// edited is nil while nothing has been changed.
	edited []byte
	// disguised maps each disguise in use to its keyword.
	disguised map[string]string
	// oddParam says that a statement other than a query has a parameter, where it may stand for a literal.
	oddParam bool
}

func respell(text string) *dialect {
	d := &dialect{original: text}
	s := NewScanner(text)
	s.onComment = d.blank
	var previous Token
	query := false
	for t := s.Next(); t.Kind != EOF; t = s.Next() {
		if previous.Text == "" || previous.Is(";") {
			query = isAny(t, "select", "insert", "update", "delete", "with")
		}
		switch t.Kind {
		case Word:
			// In a cast json means the same either way, and that is too common to pay for a walk of the tree.
			if !previous.Is(".") && (!previous.Is("::") || !t.Is("json")) {
				d.disguise(t)
			}
		case String:
			if previous.Kind == String {
				// Only a comment in /* */ keeps these from being one string, and without it they would become one.
				d.restore(previous.End(), t.Start)
			}
			d.unescapeV(t)
		case Param:
			d.oddParam = d.oddParam || !query
		}
		previous = t
	}
	return d
}

func (d *dialect) text() string {
	if d.edited == nil {
		return d.original
	}
	return string(d.edited)
}

func (d *dialect) edit(start, end int) []byte {
	if d.edited == nil {
		d.edited = []byte(d.original)
	}
	return d.edited[start:end]
}

// blank turns a comment into spaces. The grammar takes a comment for a token when it
// looks ahead, and so would refuse NOT /* why */ IN.
func (d *dialect) blank(start, end int) {
	comment := d.edit(start, end)
	for i := range comment {
		comment[i] = ' '
	}
}

func (d *dialect) restore(start, end int) { copy(d.edit(start, end), d.original[start:end]) }

func (d *dialect) disguise(t Token) {
	if first := t.Text[0] | 0x20; first != 'j' && first != 'm' && first != 's' {
		return
	}
	keyword := slices.IndexFunc(laterKeywords, t.Is)
	if keyword < 0 {
		return
	}
	disguise := disguiseOf(keyword)
	if d.disguised[disguise] == "" && strings.Contains(d.original, disguise[:2]) {
		// The text has that very character, so a disguise could be mistaken for something that it says.
		return
	}
	if d.disguised == nil {
		d.disguised = map[string]string{}
	}
	d.disguised[disguise] = laterKeywords[keyword]
	copy(d.edit(t.Start, t.End()), disguise)
}

// unescapeV turns \v in an escape string into v, as PostgreSQL 15 does. The grammar would read a vertical tab.
func (d *dialect) unescapeV(t Token) {
	if t.Text[0]|0x20 != 'e' || !strings.Contains(t.Text, `\v`) {
		return
	}
	literal := d.edit(t.Start, t.End())
	kept := 0
	for i := 0; i < len(literal); i++ {
		if literal[i] == '\\' && i+1 < len(literal) {
			i++
			if literal[i] != 'v' {
				literal[kept] = '\\'
				kept++
			}
		}
		literal[kept] = literal[i]
		kept++
	}
	d.blank(t.Start+kept, t.End())
}

// reveal gives the disguised keywords in a tree their own names again.
func (d *dialect) reveal(tree *pg.ParseResult) {
	if d.disguised == nil {
		return
	}
	Walk(tree, func(node proto.Message) bool {
		m := node.ProtoReflect()
		m.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
			if field.Kind() == protoreflect.StringKind && !field.IsList() && d.disguised[v.String()] != "" {
				m.Set(field, protoreflect.ValueOfString(d.disguised[v.String()]))
			}
			return true
		})
		return true
	})
}

// revealIn is reveal for a message of the grammar's.
func (d *dialect) revealIn(message string) string {
	for disguise, keyword := range d.disguised {
		message = strings.ReplaceAll(message, disguise, keyword)
	}
	return message
}
