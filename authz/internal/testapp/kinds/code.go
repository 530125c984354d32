// Package kinds has the test app's own field types.
package kinds

import (
	"database/sql/driver"
	"fmt"
)

// Code is a field type with a scanner that, like many, does not expect NULL.
type Code struct{ Text string }

// Scan implements sql.Scanner.
func (c *Code) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("a code cannot be read from %T", value)
	}
	c.Text = text
	return nil
}

// Value implements driver.Valuer.
func (c Code) Value() (driver.Value, error) { return c.Text, nil }
