package types

// The built-in types, with PostgreSQL's OIDs. Each one's array type is its Array.
var (
	Bool    = base(16, 1000, "bool", "boolean", CategoryBoolean, 1, &boolCodec).preferred()
	Int2    = base(21, 1005, "int2", "smallint", CategoryNumeric, 2, &intCodec)
	Int4    = base(23, 1007, "int4", "integer", CategoryNumeric, 4, &intCodec)
	Int8    = base(20, 1016, "int8", "bigint", CategoryNumeric, 8, &intCodec)
	Float4  = base(700, 1021, "float4", "real", CategoryNumeric, 4, &floatCodec)
	Float8  = base(701, 1022, "float8", "double precision", CategoryNumeric, 8, &floatCodec).preferred()
	Numeric = base(1700, 1231, "numeric", "", CategoryNumeric, -1, &numericCodec)

	Text    = base(25, 1009, "text", "", CategoryString, -1, &textCodec).preferred()
	Varchar = base(1043, 1015, "varchar", "character varying", CategoryString, -1, &varcharCodec)
	Bpchar  = base(1042, 1014, "bpchar", "character", CategoryString, -1, &bpcharCodec)
	Name    = base(19, 1003, "name", "", CategoryString, 64, &nameCodec)
	Char    = base(18, 1002, "char", `"char"`, CategoryInternal, 1, &charCodec)
	Citext  = base(9001, 9002, "citext", "", CategoryString, -1, &citextCodec).from("citext")
	Bytea   = base(17, 1001, "bytea", "", CategoryUser, -1, &byteaCodec)
	Bit     = base(1560, 1561, "bit", "", CategoryBitString, -1, &bitCodec)
	Varbit  = base(1562, 1563, "varbit", "bit varying", CategoryBitString, -1, &bitCodec).preferred()

	Date        = base(1082, 1182, "date", "", CategoryDateTime, 4, &dateCodec)
	Time        = base(1083, 1183, "time", "time without time zone", CategoryDateTime, 8, &timeCodec)
	TimeTZ      = base(1266, 1270, "timetz", "time with time zone", CategoryDateTime, 12, &timeTZCodec)
	Timestamp   = base(1114, 1115, "timestamp", "timestamp without time zone", CategoryDateTime, 8, &timestampCodec)
	TimestampTZ = base(1184, 1185, "timestamptz", "timestamp with time zone", CategoryDateTime, 8, &timestampTZCodec).preferred()
	Interval    = base(1186, 1187, "interval", "", CategoryTimespan, 16, &intervalCodec).preferred()

	UUID  = base(2950, 2951, "uuid", "", CategoryUser, 16, &uuidCodec)
	JSON  = base(114, 199, "json", "", CategoryUser, -1, &jsonCodec)
	JSONB = base(3802, 3807, "jsonb", "", CategoryUser, -1, &jsonbCodec)
	Inet  = base(869, 1041, "inet", "", CategoryNetwork, -1, &inetCodec).preferred()
	Cidr  = base(650, 651, "cidr", "", CategoryNetwork, -1, &inetCodec)

	Oid          = base(26, 1028, "oid", "", CategoryNumeric, 4, &oidCodec).preferred()
	RegProc      = base(24, 1008, "regproc", "", CategoryNumeric, 4, &regCodec)
	RegProcedure = base(2202, 2207, "regprocedure", "", CategoryNumeric, 4, &regCodec)
	RegOper      = base(2203, 2208, "regoper", "", CategoryNumeric, 4, &regCodec)
	RegOperator  = base(2204, 2209, "regoperator", "", CategoryNumeric, 4, &regCodec)
	RegClass     = base(2205, 2210, "regclass", "", CategoryNumeric, 4, &regCodec)
	RegType      = base(2206, 2211, "regtype", "", CategoryNumeric, 4, &regCodec)
	RegNamespace = base(4089, 4090, "regnamespace", "", CategoryNumeric, 4, &regCodec)
	RegRole      = base(4096, 4097, "regrole", "", CategoryNumeric, 4, &regCodec)
	RegCollation = base(4191, 4192, "regcollation", "", CategoryNumeric, 4, &regCodec)

	Xid        = base(28, 1011, "xid", "", CategoryUser, 4, &oidCodec)
	Cid        = base(29, 1012, "cid", "", CategoryUser, 4, &oidCodec)
	Tid        = base(27, 1010, "tid", "", CategoryUser, 6, &tidCodec)
	Int2Vector = base(22, 1006, "int2vector", "", CategoryArray, -1, &vectorCodec).vectorOf(Int2)
	OidVector  = base(30, 1013, "oidvector", "", CategoryArray, -1, &vectorCodec).vectorOf(Oid)
	NodeTree   = base(194, 0, "pg_node_tree", "", CategoryInternal, -1, &textCodec)
	ACLItem    = base(1033, 1034, "aclitem", "", CategoryUser, 12, &textCodec)
	RefCursor  = base(1790, 2201, "refcursor", "", CategoryUser, -1, &textCodec)

	// Unknown is the type of a string literal or a parameter that nothing has yet given one.
	Unknown  = pseudo(705, 0, "unknown", -2, &textCodec).in(CategoryUnknown)
	Record   = pseudo(2249, 2287, "record", -1, &recordCodec)
	Cstring  = pseudo(2275, 1263, "cstring", -2, &textCodec)
	Void     = pseudo(2278, 0, "void", 4, &voidCodec)
	Trigger  = pseudo(2279, 0, "trigger", 4, &valuelessCodec)
	Internal = pseudo(2281, 0, "internal", 8, &valuelessCodec)

	Any                   = pseudo(2276, 0, "any", 4, &valuelessCodec).spelled(`"any"`)
	AnyElement            = pseudo(2283, 0, "anyelement", 4, &valuelessCodec)
	AnyArray              = pseudo(2277, 0, "anyarray", -1, &valuelessCodec)
	AnyNonArray           = pseudo(2776, 0, "anynonarray", 4, &valuelessCodec)
	AnyEnum               = pseudo(3500, 0, "anyenum", 4, &valuelessCodec)
	AnyCompatible         = pseudo(5077, 0, "anycompatible", 4, &valuelessCodec)
	AnyCompatibleArray    = pseudo(5078, 0, "anycompatiblearray", -1, &valuelessCodec)
	AnyCompatibleNonArray = pseudo(5079, 0, "anycompatiblenonarray", 4, &valuelessCodec)
)

var (
	builtins []*Type
	byOID    = map[OID]*Type{}
	byName   = map[string]*Type{}
)

func base(oid, arrayOID OID, name, sqlName string, category Category, size int16, c *codec) *Type {
	t := Identity{OID: oid, ArrayOID: arrayOID, Schema: "pg_catalog", Name: name}.
		define(Type{Kind: KindBase, Category: category, Len: size, sqlName: sqlName, codec: c})
	for _, t := range []*Type{t, t.Array} {
		if t != nil {
			builtins = append(builtins, t)
			byOID[t.OID], byName[t.Name] = t, t
		}
	}
	return t
}

func pseudo(oid, arrayOID OID, name string, size int16, c *codec) *Type {
	t := base(oid, arrayOID, name, "", CategoryPseudo, size, c)
	t.Kind = KindPseudo
	return t
}

func (t *Type) preferred() *Type          { t.Preferred = true; return t }
func (t *Type) in(c Category) *Type       { t.Category = c; return t }
func (t *Type) spelled(name string) *Type { t.sqlName = name; return t }
func (t *Type) vectorOf(elem *Type) *Type { t.Elem = elem; return t.spelled(t.Name) }

func (t *Type) from(extension string) *Type {
	t.Extension, t.Array.Extension = extension, extension
	return t
}

// Builtins returns every built-in type, arrays included.
func Builtins() []*Type { return builtins }

// ByOID returns a built-in type, or nil.
func ByOID(oid OID) *Type { return byOID[oid] }

// ByName returns the built-in type with the given pg_type name, or nil.
func ByName(name string) *Type { return byName[name] }

// IsPolymorphic reports whether t stands for another type that each call determines.
func (t *Type) IsPolymorphic() bool {
	switch t {
	case AnyElement, AnyArray, AnyNonArray, AnyEnum, AnyCompatible, AnyCompatibleArray, AnyCompatibleNonArray:
		return true
	}
	return false
}

// IsReg reports whether t is regclass or another alias of oid that is spelled as a name.
func (t *Type) IsReg() bool { return t.Base().codec == &regCodec }

// Refused reports whether name is a type of PostgreSQL's that Meridian does not have.
func Refused(name string) bool {
	switch name {
	case "point", "line", "lseg", "box", "path", "polygon", "circle",
		"int4range", "int8range", "numrange", "tsrange", "tstzrange", "daterange", "anyrange", "anycompatiblerange",
		"int4multirange", "int8multirange", "nummultirange", "tsmultirange", "tstzmultirange", "datemultirange",
		"anymultirange", "anycompatiblemultirange", "xml", "tsvector", "tsquery", "regconfig", "regdictionary",
		"jsonpath", "money", "macaddr", "macaddr8", "pg_lsn", "pg_snapshot", "txid_snapshot", "xid8", "event_trigger":
		return true
	}
	return false
}
