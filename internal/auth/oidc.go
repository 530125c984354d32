package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

// Identity is what a provider says of the person who holds a token.
type Identity struct {
	Issuer, Subject string
	Name            string
	// VerifiedEmail is empty unless the provider vouches for the address.
	VerifiedEmail string
}

var asymmetric = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512,
	oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

func checkIssuer(issuer string) error {
	parsed, err := url.Parse(issuer)
	if err != nil || parsed.Host == "" || parsed.User != nil {
		return errors.New("--oidc-issuer must be the provider's URL, such as https://id.example.com")
	}
	loopback := parsed.Hostname() == "localhost" || net.ParseIP(parsed.Hostname()).IsLoopback()
	if parsed.Scheme == "https" || parsed.Scheme == "http" && loopback {
		return nil
	}
	return errors.New("--oidc-issuer must use https, unless the provider is on loopback")
}

// attempt is the key set of one verification. It keeps the error of a provider
// that is away, which go-oidc would flatten into that of a bad signature.
type attempt struct {
	provider    *provider
	unavailable error
}

func (a *attempt) VerifySignature(ctx context.Context, token string) ([]byte, error) {
	payload, err := a.provider.verifySignature(ctx, token)
	if fetchFailed(err) {
		a.unavailable = err
	}
	return payload, err
}

func (p *provider) verify(ctx context.Context, raw string) (Identity, time.Time, error) {
	keys := &attempt{provider: p}
	config := &oidc.Config{ClientID: p.audience, SupportedSigningAlgs: asymmetric}
	token, err := oidc.NewVerifier(p.issuer, keys, config).Verify(ctx, raw)
	if keys.unavailable != nil {
		return Identity{}, time.Time{}, fmt.Errorf("the identity provider is unavailable: %w", keys.unavailable)
	}
	if _, expired := errors.AsType[*oidc.TokenExpiredError](err); expired {
		return Identity{}, time.Time{}, ErrExpired
	}
	var claims struct {
		Name     string          `json:"name"`
		Username string          `json:"preferred_username"`
		Email    string          `json:"email"`
		Verified json.RawMessage `json:"email_verified"`
	}
	if err != nil || token.Subject == "" || token.Claims(&claims) != nil ||
		strings.ContainsRune(token.Subject+claims.Name+claims.Username+claims.Email, 0) {
		return Identity{}, time.Time{}, ErrInvalid
	}
	identity := Identity{Issuer: p.issuer, Subject: token.Subject, Name: claims.Name}
	if identity.Name == "" {
		identity.Name = claims.Username
	}
	// Some providers send the boolean as a string.
	if verified := string(claims.Verified); verified == `true` || verified == `"true"` {
		identity.VerifiedEmail = strings.TrimSpace(claims.Email)
	}
	return identity, token.Expiry, nil
}
