package authz

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// NamedViewer is a viewer with a name for reports.
type NamedViewer struct {
	Name   string
	Viewer any
}

// Matrix tells who may do what. The generated client's AccessMatrix method
// builds it from the policies alone, without reading any data.
type Matrix struct {
	Viewers []string    `json:"viewers"`
	Rows    []MatrixRow `json:"rows"`
}

// MatrixRow is one action on one field, or on whole rows if Field is empty.
type MatrixRow struct {
	Model  string `json:"model"`
	Field  string `json:"field"`
	Action Action `json:"action"`
	// Cells has an entry for each of the matrix's viewers.
	Cells []MatrixCell `json:"cells"`
}

// MatrixCell is what one viewer may do. Every action but [Fetch] is measured
// against the rows that the viewer may fetch.
type MatrixCell struct {
	Extent Extent `json:"extent"`
	// Note names a preset, a default or the checks.
	Note string `json:"note,omitempty"`
}

// String gives the extent with its note.
func (c MatrixCell) String() string {
	if c.Note == "" {
		return string(c.Extent)
	}
	return fmt.Sprintf("%s (%s)", c.Extent, c.Note)
}

// WriteTable writes the matrix in aligned columns for a terminal.
func (m Matrix) WriteTable(w io.Writer) error {
	lines := m.lines()
	widths := make([]int, len(lines[0]))
	for _, line := range lines {
		for i, cell := range line {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var out strings.Builder
	for _, line := range lines {
		last := len(line) - 1
		for i, cell := range line[:last] {
			fmt.Fprintf(&out, "%-*s  ", widths[i], cell)
		}
		out.WriteString(line[last] + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// WriteMarkdown writes the matrix as a Markdown table. Cells are not padded, so
// a change of policy changes only its own lines.
func (m Matrix) WriteMarkdown(w io.Writer) error {
	escape := strings.NewReplacer("|", `\|`, "<", `\<`, "\n", " ")
	var out strings.Builder
	for i, line := range m.lines() {
		for _, cell := range line {
			out.WriteString("| " + escape.Replace(cell) + " ")
		}
		out.WriteString("|\n")
		if i == 0 {
			out.WriteString(strings.Repeat("| --- ", len(line)) + "|\n")
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// WriteJSON writes the matrix as indented JSON.
func (m Matrix) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(m)
}

func (m Matrix) lines() [][]string {
	lines := [][]string{append([]string{"model", "field", "action"}, m.Viewers...)}
	for _, row := range m.Rows {
		line := []string{row.Model, row.Field, string(row.Action)}
		if row.Field == "" {
			line[1] = "(row)"
		}
		for _, cell := range row.Cells {
			line = append(line, cell.String())
		}
		lines = append(lines, line)
	}
	return lines
}
