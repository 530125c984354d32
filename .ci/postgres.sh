# Sourced by .ci/run. Points FIELDWARD_TEST_POSTGRES at a server that answers: the
# one it names, a local one, or else a throwaway one, installed if need be.

local_url='postgres://postgres@127.0.0.1:5432/postgres?sslmode=disable'
answers() { psql --no-password --quiet "$1" --command '' 2>/dev/null; }

if [[ -n ${FIELDWARD_TEST_POSTGRES:-} ]]; then
  echo "using the server in FIELDWARD_TEST_POSTGRES"
elif answers "$local_url"; then
  export FIELDWARD_TEST_POSTGRES=$local_url
else
  if ! compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; then
    apt-get update
    DEBIAN_FRONTEND=noninteractive apt-get install -y postgresql
  fi
  postgres_bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
  postgres_dir=$(mktemp -d)
  as_owner=()
  if ((EUID == 0)); then # PostgreSQL refuses to run as root
    chown postgres "$postgres_dir"
    as_owner=(runuser -u postgres --)
  fi
  postgres_run() { (cd "$postgres_dir" && "${as_owner[@]}" "$postgres_bin/$1" -D data "${@:2}" >/dev/null); }
  trap 'postgres_run pg_ctl -m immediate stop; rm -rf "$postgres_dir"' EXIT
  postgres_run initdb -U postgres -A trust -E UTF8 --locale=C.UTF-8
  postgres_run pg_ctl -l log -w -o "-p 5543 -c listen_addresses=127.0.0.1 -c unix_socket_directories=''" start
  export FIELDWARD_TEST_POSTGRES=${local_url/5432/5543}
fi
