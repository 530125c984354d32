package gqlauthz

import (
	"io"
	"math"
	"strconv"
	"sync"

	"github.com/99designs/gqlgen/graphql"
)

// buffer is JSON in the making, spelled as gqlgen spells it. It is a
// graphql.Marshaler that can be written once.
type buffer struct{ bytes []byte }

// largestPooled keeps one huge response from holding its memory for good.
const largestPooled = 256 << 10

var buffers = sync.Pool{New: func() any { return &buffer{bytes: make([]byte, 0, 1024)} }}

func newBuffer() *buffer { return buffers.Get().(*buffer) }

func (b *buffer) MarshalGQL(w io.Writer) {
	_, _ = w.Write(b.bytes)
	if cap(b.bytes) <= largestPooled {
		b.bytes = b.bytes[:0]
		buffers.Put(b)
	}
}

func (b *buffer) Write(p []byte) (int, error) {
	b.bytes = append(b.bytes, p...)
	return len(p), nil
}

// key needs no escaping, since GraphQL names are plain ASCII.
func (b *buffer) key(name string, first bool) {
	if !first {
		b.bytes = append(b.bytes, ',')
	}
	b.bytes = append(append(append(b.bytes, '"'), name...), '"', ':')
}

func (b *buffer) bool(value bool) { b.bytes = strconv.AppendBool(b.bytes, value) }

func (b *buffer) int(value int64) { b.bytes = strconv.AppendInt(b.bytes, value, 10) }

func (b *buffer) quotedInt(value int64) {
	b.bytes = append(strconv.AppendInt(append(b.bytes, '"'), value, 10), '"')
}

// float reports whether JSON can hold the value.
func (b *buffer) float(value float64) bool {
	b.bytes = strconv.AppendFloat(b.bytes, value, 'g', -1, 64)
	return !math.IsInf(value, 0) && !math.IsNaN(value)
}

func (b *buffer) string(value string) {
	for i := range len(value) {
		if c := value[i]; c < ' ' || c == '"' || c == '\\' {
			graphql.MarshalString(value).MarshalGQL(b)
			return
		}
	}
	b.bytes = append(append(append(b.bytes, '"'), value...), '"')
}
