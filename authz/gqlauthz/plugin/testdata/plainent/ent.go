// Package plainent has the shape of an ent package that was generated without authz.
package plainent

type config struct{}

type Note struct {
	config
	ID           int
	selectValues struct{}
}
