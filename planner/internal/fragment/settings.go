package fragment

import (
	"context"

	"github.com/meridian-sql/meridian/sql/types"
)

// Settings are those of a session that functions may depend on, as SET spells them.
type Settings struct {
	_                              struct{} `cbor:",toarray"`
	Zone, DateStyle, IntervalStyle string
	ExtraFloatDigits               int
	ByteaEscape                    bool
	// TxnTime and StmtTime are values of timestamptz.
	TxnTime, StmtTime int64
}

// SettingsOf returns those of a session.
func SettingsOf(env *types.Env) Settings {
	return Settings{
		Zone: env.Zone.Name(), DateStyle: env.DateStyle.String(), IntervalStyle: env.IntervalStyle.String(),
		ExtraFloatDigits: env.ExtraFloatDigits, ByteaEscape: env.ByteaEscape,
		TxnTime: types.NewTimestamp(env.TxnTime).Int(), StmtTime: types.NewTimestamp(env.StmtTime).Int(),
	}
}

// Env returns an environment with the settings and no session.
func (s Settings) Env(ctx context.Context) (env *types.Env, err error) {
	env = &types.Env{
		Context: ctx, ExtraFloatDigits: s.ExtraFloatDigits, ByteaEscape: s.ByteaEscape,
		TxnTime: types.NewInt(s.TxnTime).Time(), StmtTime: types.NewInt(s.StmtTime).Time(),
	}
	if env.Zone, err = types.ParseZone(s.Zone); err != nil {
		return nil, err
	}
	if env.DateStyle, err = types.ParseDateStyle(s.DateStyle, env.DateStyle); err != nil {
		return nil, err
	}
	env.IntervalStyle, err = types.ParseIntervalStyle(s.IntervalStyle)
	return env, err
}
