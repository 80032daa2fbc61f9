package server

import "github.com/cockroachdb/pebble/v2/vfs"

// UseFiles makes a node keep its data folder in another file system.
func (c *Config) UseFiles(files vfs.FS) { c.files = files }
