package accounts

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/ent/schema"
	"github.com/fieldward/fieldward/ent/user"
	"github.com/fieldward/fieldward/internal/auth"
)

// signInAttempts covers first sign-ins that race: the loser finds the winner's row.
const signInAttempts = 3

// SignIn returns the user of a provider's identity. At the first sign-in it
// links the unlinked user who has the verified email, or else creates a member.
func SignIn(ctx context.Context, client *ent.Client, identity auth.Identity) (id int, err error) {
	for range signInAttempts {
		id, err = client.User.Query().Where(user.OidcIssuer(identity.Issuer), user.OidcSubject(identity.Subject)).
			OnlyID(authz.Insecure(ctx, LookUp))
		if !ent.IsNotFound(err) {
			break
		}
		id, err = firstSignIn(authz.Insecure(ctx, "first sign-in through the identity provider"), client, identity)
		if !isConflict(err) && !ent.IsNotFound(err) {
			break
		}
	}
	return id, err
}

func firstSignIn(ctx context.Context, client *ent.Client, identity auth.Identity) (int, error) {
	// An address that is not verified is not stored either: it would keep its
	// real owner from getting it.
	email := placeholderEmail(identity)
	if isEmail(identity.VerifiedEmail) {
		holder, err := client.User.Query().Where(user.EmailKey(schema.EmailKey(identity.VerifiedEmail))).Only(ctx)
		switch {
		case ent.IsNotFound(err):
			email = identity.VerifiedEmail
		case err != nil:
			return 0, err
		case holder.OidcSubject == nil && asciiLetters(holder.Email) == asciiLetters(identity.VerifiedEmail):
			return holder.ID, client.User.UpdateOneID(holder.ID).Where(user.OidcSubjectIsNil()).
				SetOidcIssuer(identity.Issuer).SetOidcSubject(identity.Subject).Exec(ctx)
		}
	}
	created, err := client.User.Create().
		SetName(cmp.Or(strings.TrimSpace(identity.Name), "New member")).SetEmail(email).
		SetOidcIssuer(identity.Issuer).SetOidcSubject(identity.Subject).Save(ctx)
	if err != nil {
		return 0, err
	}
	return created.ID, nil
}

func placeholderEmail(identity auth.Identity) string {
	sum := sha256.Sum256([]byte(identity.Issuer + "\x00" + identity.Subject))
	return fmt.Sprintf("%x@oidc.invalid", sum[:12])
}

// asciiLetters tells apart two mailboxes that only fold to the same key, as
// one with the Kelvin sign does to one with a k.
func asciiLetters(email string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return -1
		}
		return unicode.ToLower(r)
	}, email)
}
