-- log changes for subscriptions
CREATE TABLE IF NOT EXISTS authz_changes (
  id integer PRIMARY KEY AUTOINCREMENT,
  table_name text NOT NULL,
  row_id text NOT NULL,
  is_after bool NOT NULL,
  bytes integer NOT NULL,
  ends_transaction bool NOT NULL DEFAULT false
);
DROP TABLE IF EXISTS "authz_images_articles";
CREATE TABLE "authz_images_articles" (
  authz_entry integer PRIMARY KEY REFERENCES authz_changes ON DELETE CASCADE,
  "id" integer,
  "title" text,
  "content" text,
  "secrecy_level" integer,
  "created_at" datetime,
  "owner_id" integer,
  "category_id" integer
);
DROP TRIGGER IF EXISTS "authz_log_insert_articles";
CREATE TRIGGER "authz_log_insert_articles" AFTER INSERT ON "articles" BEGIN
  INSERT INTO authz_changes (table_name, row_id, is_after, bytes)
    VALUES ('articles', NEW."id", true, 0 + ifnull(length(NEW."title"), 0) + ifnull(length(NEW."content"), 0));
  INSERT INTO "authz_images_articles"
    VALUES (last_insert_rowid(), NEW."id", NEW."title", NEW."content", NEW."secrecy_level", NEW."created_at", NEW."owner_id", NEW."category_id");
END;
DROP TRIGGER IF EXISTS "authz_log_update_articles";
CREATE TRIGGER "authz_log_update_articles" AFTER UPDATE ON "articles" BEGIN
  INSERT INTO authz_changes (table_name, row_id, is_after, bytes)
    VALUES ('articles', OLD."id", false, 0 + ifnull(length(OLD."title"), 0) + ifnull(length(OLD."content"), 0));
  INSERT INTO "authz_images_articles"
    VALUES (last_insert_rowid(), OLD."id", OLD."title", OLD."content", OLD."secrecy_level", OLD."created_at", OLD."owner_id", OLD."category_id");
  INSERT INTO authz_changes (table_name, row_id, is_after, bytes)
    VALUES ('articles', NEW."id", true, 0 + ifnull(length(NEW."title"), 0) + ifnull(length(NEW."content"), 0));
  INSERT INTO "authz_images_articles"
    VALUES (last_insert_rowid(), NEW."id", NEW."title", NEW."content", NEW."secrecy_level", NEW."created_at", NEW."owner_id", NEW."category_id");
END;
DROP TRIGGER IF EXISTS "authz_log_delete_articles";
CREATE TRIGGER "authz_log_delete_articles" AFTER DELETE ON "articles" BEGIN
  INSERT INTO authz_changes (table_name, row_id, is_after, bytes)
    VALUES ('articles', OLD."id", false, 0 + ifnull(length(OLD."title"), 0) + ifnull(length(OLD."content"), 0));
  INSERT INTO "authz_images_articles"
    VALUES (last_insert_rowid(), OLD."id", OLD."title", OLD."content", OLD."secrecy_level", OLD."created_at", OLD."owner_id", OLD."category_id");
END;
