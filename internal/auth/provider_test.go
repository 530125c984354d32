package auth

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fieldward/fieldward/internal/auth/oidctest"
)

func TestAWithdrawnKeyStopsWorkingButAnOutageDropsNoKey(t *testing.T) {
	idp := oidctest.Start(t)
	p := newProvider(idp.URL, oidctest.Audience)
	token := idp.Token(oidctest.Claims{"sub": "someone"})
	verifyLater := func() error {
		p.renewAt = time.Time{}
		_, _, err := p.verify(t.Context(), token)
		return err
	}
	if err := verifyLater(); err != nil {
		t.Fatal(err)
	}
	idp.SetDown(true)
	if err := verifyLater(); err != nil {
		t.Errorf("while the provider is down: %v", err)
	}
	idp.SetDown(false)
	idp.Rotate()
	if err := verifyLater(); !errors.Is(err, ErrInvalid) {
		t.Errorf("after the key was withdrawn: %v", err)
	}
}

func TestACachedTokenStillExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const secret = "0123456789abcdef0123456789abcdef"
		verifier := NewVerifier(Config{Secret: secret}, nil)
		token, _ := Sign(secret, 7, time.Minute)
		if session, err := verifier.Verify(context.Background(), "Bearer "+token); err != nil || session.UserID != 7 {
			t.Fatal(session, err)
		}
		time.Sleep(time.Minute)
		if _, err := verifier.Verify(context.Background(), "Bearer "+token); !errors.Is(err, ErrExpired) {
			t.Errorf("got %v", err)
		}
	})
}
