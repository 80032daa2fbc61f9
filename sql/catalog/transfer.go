package catalog

import (
	"reflect"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn"
)

// Encode returns the stored form of an object.
func Encode(object Object) ([]byte, error) { return encode(object) }

// Decode is the inverse of Encode. The object lacks its derived fields.
func Decode(record []byte) (Object, error) { return decode(record) }

// Renumber replaces each OID and family in an object from Decode, except those that are
// built in. It goes by their types, so no other number in a record may be a plain uint32.
func Renumber(object Object, to func(OID) OID) { renumber(reflect.ValueOf(object), to) }

func renumber(v reflect.Value, to func(OID) OID) {
	switch t := v.Type(); t.Kind() {
	case reflect.Uint32:
		if oid := OID(v.Uint()); !IsSystem(oid) && (t == reflect.TypeFor[OID]() || t == reflect.TypeFor[keys.Family]()) {
			v.SetUint(uint64(to(oid)))
		}
	case reflect.Pointer:
		if !v.IsNil() {
			renumber(v.Elem(), to)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				renumber(value, to)
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			renumber(v.Index(i), to)
		}
	case reflect.Map:
		if v.IsNil() {
			return
		}
		renumbered := reflect.MakeMap(t)
		for entry := v.MapRange(); entry.Next(); {
			key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			key.SetIterKey(entry)
			value.SetIterValue(entry)
			renumber(key, to)
			renumber(value, to)
			renumbered.SetMapIndex(key, value)
		}
		v.Set(renumbered)
	}
}

// Import is Put for an object that comes with its Needs, so that what it needs may be stored after it.
func (c *Catalog) Import(tx *txn.Txn, object Object) error {
	data, err := encode(object)
	if err != nil {
		return err
	}
	entries := indexEntries(object)
	entries[ObjectKey(object.Head().OID)] = string(data)
	return c.replace(tx, object.Head().OID, entries)
}

// Namesake returns the object of c that has the name of one from elsewhere, or nil.
func (c *Catalog) Namesake(object Object) Object { return c.Object(c.lookup(object.names()[0].key)) }

// KindOf returns what messages call an object that belongs to no database, such as "role".
func KindOf(object Object) string { return strings.ToLower(reflect.TypeOf(object).Elem().Name()) }

// Records is the span of the schema family that holds every object's record.
func Records() keys.Span { return keys.Prefix(keys.Meta(objectPrefix)) }
