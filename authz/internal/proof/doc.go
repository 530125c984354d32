// Package proof tests the library's promise on the test app, on SQLite and, when
// FIELDWARD_TEST_POSTGRES gives a URL, on PostgreSQL.
//
// The files model_*_test.go restate the rules over plain maps. They import only
// the standard library, so a mistake in the engine cannot be repeated there.
package proof
