package viewer

import "github.com/fieldward/fieldward/authz"

// Kinds returns a viewer of each kind that the policies tell apart.
func Kinds() []authz.NamedViewer {
	return []authz.NamedViewer{
		{Name: "guest", Viewer: Viewer{}},
		{Name: "banned", Viewer: Viewer{ID: 1, Banned: true}},
		{Name: "member", Viewer: Viewer{ID: 1}},
		{Name: "admin", Viewer: Viewer{ID: 1, Admin: true}},
	}
}
