#!/bin/sh
# The image's `daymark` command. It fits the workers and their heaps to the container's limits. Node sizes its heap
# before it runs any of our code, so this cannot be done inside.
set -eu

cgroup=/sys/fs/cgroup
program=/app/dist/daymark.js
least_mib_per_worker=256
most_workers=256

is_count() {
  case $1 in '' | 0* | *[!0-9]*) return 1 ;; esac
}

bytes='' quota='' period=''
if [ -r "$cgroup/memory.max" ]; then
  read -r bytes <"$cgroup/memory.max"
elif [ -r "$cgroup/memory/memory.limit_in_bytes" ]; then
  read -r bytes <"$cgroup/memory/memory.limit_in_bytes"
fi
if [ -r "$cgroup/cpu.max" ]; then
  read -r quota period <"$cgroup/cpu.max"
elif [ -r "$cgroup/cpu/cpu.cfs_quota_us" ]; then
  read -r quota <"$cgroup/cpu/cpu.cfs_quota_us"
  read -r period <"$cgroup/cpu/cpu.cfs_period_us"
fi

# Version 1 of cgroups says "no limit" with a number of 19 digits.
mib=''
if is_count "$bytes" && [ ${#bytes} -lt 19 ]; then mib=$((bytes / 1048576)); fi

# A number of workers that the user chose, by flag, variable or settings file, stands.
workers=${DAYMARK_WORKERS:-} settings=${DAYMARK_CONFIG:-} previous=''
for argument; do
  case $previous=$argument in
    --workers=*) workers=$argument ;;
    --config=*) settings=$argument ;;
    *=--workers=*) workers=${argument#*=} ;;
    *=--config=*) settings=${argument#*=} ;;
  esac
  previous=${argument%%=*}
  [ "$previous" = "$argument" ] || previous=''
done
if [ -z "$workers" ] && [ -f "$settings" ] && [ -r "$settings" ]; then
  workers=$(sed -n 's/^workers: *\([^[:space:]]*\).*/\1/p' "$settings")
fi

fitting=1
if is_count "$quota"; then fitting=$((quota / period)); fi
if [ -n "$mib" ] && [ $((mib / least_mib_per_worker)) -lt "$fitting" ]; then fitting=$((mib / least_mib_per_worker)); fi
fitting=$((fitting < 1 ? 1 : fitting > most_workers ? most_workers : fitting))
if [ -z "$workers" ]; then export DAYMARK_WORKERS="$fitting"; fi
is_count "$workers" || workers=$fitting

# Each worker has a heap of this size. The last quarter is for buffers and code. Of two such options, the later wins.
if [ -n "$mib" ]; then
  export NODE_OPTIONS="--max-old-space-size=$((mib * 3 / 4 / workers))${NODE_OPTIONS:+ $NODE_OPTIONS}"
fi

exec node "$program" "$@"
