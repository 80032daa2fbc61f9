// Package copyfmt reads and writes the three formats of COPY: text, CSV and
// binary. It deals in fields as bytes, and knows nothing of types or tables.
package copyfmt
