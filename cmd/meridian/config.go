package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const configFlag = "config"

// configure fills in the flags that were not given, from the environment or else the configuration file.
func configure(cmd *cobra.Command) error {
	settings := viper.New()
	settings.SetEnvPrefix("meridian")
	settings.SetEnvKeyReplacer(strings.NewReplacer("-", "_"))
	settings.AutomaticEnv()
	flags := cmd.Flags()
	if err := settings.BindPFlag(configFlag, flags.Lookup(configFlag)); err != nil {
		return err
	}
	if path := settings.GetString(configFlag); path != "" {
		if err := readConfig(settings, path, cmd.Root()); err != nil {
			return fmt.Errorf("configuration file %s: %w", path, err)
		}
	}

	var err error
	flags.VisitAll(func(flag *pflag.Flag) {
		if err != nil || flag.Changed || !settings.IsSet(flag.Name) {
			return
		}
		values := []string{settings.GetString(flag.Name)}
		if _, isList := settings.Get(flag.Name).([]any); isList {
			values = settings.GetStringSlice(flag.Name)
			if _, takesList := flag.Value.(pflag.SliceValue); !takesList {
				err = fmt.Errorf("%s takes one value, not a list", flag.Name)
			}
		}
		for _, value := range values {
			err = cmp.Or(err, flags.Set(flag.Name, value))
		}
	})
	return err
}

func readConfig(settings *viper.Viper, path string, root *cobra.Command) error {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if !slices.Contains([]string{"yaml", "yml", "toml", "json"}, format) {
		return errors.New("its name must end in .yaml, .toml or .json")
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return errors.Unwrap(err)
	}
	// Editors on Windows begin a file with a byte-order mark, which names its encoding.
	if text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text); err != nil {
		return err
	}
	if !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0 {
		return errors.New("it is not in UTF-8")
	}
	settings.SetConfigType(format)
	if err := settings.ReadConfig(bytes.NewReader(text)); err != nil {
		return err
	}
	// One file may serve several commands, but a key that none has is a mistake.
	for _, key := range settings.AllKeys() {
		if !hasFlag(root, key) {
			return fmt.Errorf("unknown key %q", key)
		}
		if settings.Get(key) == nil {
			return fmt.Errorf("key %q has no value", key)
		}
	}
	return nil
}

func hasFlag(cmd *cobra.Command, name string) bool {
	return cmd.Flag(name) != nil || slices.ContainsFunc(cmd.Commands(), func(sub *cobra.Command) bool { return hasFlag(sub, name) })
}
