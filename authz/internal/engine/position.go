package engine

import (
	"path"
	"runtime"
	"strings"
	"sync"
)

// roots has the directory, as the compiler recorded it, of each module with models.
var roots sync.Map

// NoteRoot is told the calling file's path within its module. Positions in that
// module are then printed the same way, whichever machine built the program.
func NoteRoot(caller string) {
	_, file, _, _ := runtime.Caller(1)
	if root, ok := strings.CutSuffix(file, caller); ok {
		roots.Store(root, true)
	}
}

// shorten gives a file's path within its module, or else its directory and name.
func shorten(file string) string {
	short := ""
	for root := range roots.Range {
		if rest, ok := strings.CutPrefix(file, root.(string)); ok && (short == "" || len(rest) < len(short)) {
			short = rest
		}
	}
	if short == "" && file != "" {
		return path.Join(path.Base(path.Dir(file)), path.Base(file))
	}
	return short
}
