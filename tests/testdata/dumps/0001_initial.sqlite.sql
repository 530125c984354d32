PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE fieldward_migrations (version integer PRIMARY KEY, name text NOT NULL, applied_at text NOT NULL);
INSERT INTO fieldward_migrations VALUES(1,'0001_initial','2026-12-20T02:19:35Z');
CREATE TABLE `articles` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `title` text NULL,
  `content` text NOT NULL,
  `secrecy_level` integer NULL DEFAULT (0),
  `created_at` datetime NOT NULL,
  `category_id` integer NULL,
  `owner_id` integer NOT NULL,
  CONSTRAINT `articles_categories_articles` FOREIGN KEY (`category_id`) REFERENCES `categories` (`id`) ON DELETE SET NULL,
  CONSTRAINT `articles_users_articles` FOREIGN KEY (`owner_id`) REFERENCES `users` (`id`) ON DELETE NO ACTION
);
INSERT INTO articles VALUES(1,NULL,'It''s kept: ü 日本',3,'2026-12-20 02:19:35.806849+00:00',4294967296,12884901889);
INSERT INTO articles VALUES(2,'Hidden','From members',9,'2026-12-20 02:19:35.81792+00:00',NULL,12884901888);
CREATE TABLE `categories` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `name` text NOT NULL
);
INSERT INTO categories VALUES(4294967296,'News');
CREATE TABLE `comments` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `body` text NOT NULL,
  `anonymous` bool NOT NULL DEFAULT (false),
  `article_id` integer NOT NULL,
  `author_id` integer NOT NULL,
  CONSTRAINT `comments_articles_comments` FOREIGN KEY (`article_id`) REFERENCES `articles` (`id`) ON DELETE CASCADE,
  CONSTRAINT `comments_users_comments` FOREIGN KEY (`author_id`) REFERENCES `users` (`id`) ON DELETE NO ACTION
);
INSERT INTO comments VALUES(8589934592,'First',1,1,12884901888);
CREATE TABLE `users` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `name` text NOT NULL,
  `email` text NOT NULL,
  `admin` bool NOT NULL DEFAULT (false),
  `banned` bool NOT NULL DEFAULT (false),
  `email_key` text NOT NULL,
  `oidc_issuer` text NULL,
  `oidc_subject` text NULL
);
INSERT INTO users VALUES(12884901888,'Admin','admin@example.test',1,0,'admin@example.test',NULL,NULL);
INSERT INTO users VALUES(12884901889,'Zoë','zoe@example.test',0,0,'zoe@example.test',NULL,NULL);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('categories',4294967296);
INSERT INTO sqlite_sequence VALUES('comments',8589934592);
INSERT INTO sqlite_sequence VALUES('users',12884901889);
INSERT INTO sqlite_sequence VALUES('articles',2);
CREATE INDEX `article_owner_id` ON `articles` (`owner_id`);
CREATE INDEX `article_category_id` ON `articles` (`category_id`);
CREATE INDEX `comment_article_id` ON `comments` (`article_id`);
CREATE INDEX `comment_author_id` ON `comments` (`author_id`);
CREATE UNIQUE INDEX `users_email_key_key` ON `users` (`email_key`);
CREATE UNIQUE INDEX `user_oidc_issuer_oidc_subject` ON `users` (`oidc_issuer`, `oidc_subject`);
COMMIT;
