package auth

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const minSecretBytes = 32

// CheckSecret refuses a secret that is too short. name is its variable.
func CheckSecret(name, secret string) error {
	if len(secret) < minSecretBytes {
		return fmt.Errorf("set %s to %d bytes or more: it has %d (`openssl rand -hex 32` makes one)",
			name, minSecretBytes, len(secret))
	}
	return nil
}

// Sign returns a local token for a user. It holds the id and no rights.
func Sign(secret string, userID int, ttl time.Duration) (string, error) {
	now := time.Now()
	return jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.RegisteredClaims{
		Issuer:   "fieldward",
		Subject:  strconv.Itoa(userID),
		IssuedAt: jwt.NewNumericDate(now),
		// A JWT counts whole seconds. Rounding down could end it at once.
		ExpiresAt: jwt.NewNumericDate(now.Add(ttl).Add(time.Second - 1)),
	}).SignedString([]byte(secret))
}

func verifyLocal(secrets jwt.VerificationKeySet, token string) (Session, error) {
	var claims jwt.RegisteredClaims
	_, err := jwt.ParseWithClaims(token, &claims, func(*jwt.Token) (any, error) { return secrets, nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}), jwt.WithExpirationRequired(), jwt.WithStrictDecoding())
	if errors.Is(err, jwt.ErrTokenExpired) {
		return Session{}, ErrExpired
	}
	if err != nil {
		return Session{}, ErrInvalid
	}
	id, err := strconv.Atoi(claims.Subject)
	if err != nil || id <= 0 {
		return Session{}, ErrInvalid
	}
	return Session{UserID: id, Expires: claims.ExpiresAt.Time}, nil
}
