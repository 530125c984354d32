package engine

import (
	"encoding/json"
	"regexp"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
)

// wholeNumbers rewrites 2.0 as 2 within a decoded JSON value. To JSON they are one
// number, and some languages send the first, but gqlparser takes it for no Int.
func wholeNumbers(value any) any {
	switch typed := value.(type) {
	case json.Number:
		if whole, fraction, ok := strings.Cut(string(typed), "."); ok && strings.Trim(fraction, "0") == "" {
			return json.Number(whole)
		}
	case []any:
		for i, item := range typed {
			typed[i] = wholeNumbers(item)
		}
	case map[string]any:
		for name, item := range typed {
			typed[name] = wholeNumbers(item)
		}
	}
	return value
}

// notAnInt matches what gqlparser says of 2.5: that it is 0, or a string.
var notAnInt = regexp.MustCompile(`^cannot use (value \S+|string) as Int$`)

// nameVariable moves a variable's name from an error's path, which is for places
// in the response, into its message, which may say only "unknown field".
func nameVariable(err *gqlerror.Error) {
	if len(err.Path) > 1 && err.Path[0] == ast.PathName("variable") {
		err.Message = "the variable $" + err.Path[1:].String() + ": " + notAnInt.ReplaceAllString(err.Message, "must be a whole number")
		err.Path = nil
	}
}
