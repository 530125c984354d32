package tests

import (
	"testing"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
