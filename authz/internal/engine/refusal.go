package engine

import (
	"context"
	"fmt"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/spec"
)

// refusal builds an error about a member, or about the row if member is nil.
func (r *Rules) refusal(code authz.Code, action authz.Action, member *Member, why *rule, message string) *authz.Error {
	err := &authz.Error{Code: code, Message: message, Model: r.Model.Name, Action: action, Rule: describe(why)}
	if member != nil {
		err.Field = member.Name
	}
	if action != authz.View && action != authz.Fetch && code != authz.Invalid && r.Guest() {
		err.Code, err.Message = authz.Unauthenticated, fmt.Sprintf("sign in to %s %s", action, r.Model.Name)
	}
	return err
}

// Guest reports whether the viewer says that they are a guest.
func (r *Rules) Guest() bool {
	if r.book == nil {
		return false
	}
	viewer, ok := r.book.subject.Viewer.(interface{ IsGuest() bool })
	return ok && viewer.IsGuest()
}

func (r *Rules) forbidden(action authz.Action, member *Member, why *rule) *authz.Error {
	subject := "this " + r.Model.Name
	if member != nil {
		subject = member.String()
	}
	message := "you may not " + string(action) + " " + subject
	if why != nil && why.source.Reason != "" {
		message += ": " + why.source.Reason
	}
	return r.refusal(authz.Forbidden, action, member, why, message)
}

func (r *Rules) invalid(action authz.Action, member *Member, why *rule, demand string) *authz.Error {
	return r.refusal(authz.Invalid, action, member, why, member.String()+" must "+demand)
}

// Missing is the one error for a row that is hidden or does not exist.
func (r *Rules) Missing(action authz.Action) *authz.Error {
	err := r.refusal(authz.NotFound, action, nil, nil, r.Model.Name+" not found")
	err.Err = r.Model.NotFound()
	return err
}

func (r *Rules) missingLink(action authz.Action, edge *Member) *authz.Error {
	err := r.refusal(authz.NotFound, action, edge, nil, fmt.Sprintf("the %s given for %s was not found", edge.Target.Name, edge))
	err.Err = edge.Target.NotFound()
	return err
}

func unsupported(model *Model, what string) *authz.Error {
	err := &authz.Error{Code: authz.Unsupported, Message: "authz: " + what +
		" cannot be checked against a policy; to run it unchecked, use authz.Insecure(ctx, reason)"}
	if model != nil {
		err.Model = model.Name
	}
	return err
}

// RefuseOpaque refuses SQL that the engine cannot see into, unless the context
// has taken the way out or the model, which may be nil, has nothing to protect.
func RefuseOpaque(ctx context.Context, client Client, model *Model, what string) error {
	caller := spec.CallerOf(ctx)
	switch {
	case caller.Exit != nil:
		if model == nil {
			reportExit(ctx, client, authz.Event{})
		}
		return nil
	case model != nil && model.isolated:
		return nil
	}
	return unsupported(model, what)
}
