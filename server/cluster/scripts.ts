/**
 * What a game keeps in Redis, under `metaroom:GAME:`, and the scripts that change it. Each takes that
 * prefix and the caller's id first. None costs more with more entities.
 *
 * - `leases`: each process, scored with the time at which its lease ends, by Redis's clock.
 * - `states`: each process's `ProcessState`.
 * - `owners`: the process of each entity. An entry counts only while that process's lease lasts.
 * - `owned:PROCESS`: the same entries by process, to count and to clear them.
 * - `assigned`: present once an entity has been handed out. Without it, Redis has started empty.
 * - `store`: the mark that stands for the store of the live processes. See `same-store.ts`.
 */

export const LEASE_MS = 4000;

/** A live process, its state, and the end of its lease, which changes with each heartbeat. */
export type Member = [process: string, state: ProcessState, leaseEnd: string];

export type BeatResult =
  [outcome: "unbroken" | "broken", members: Member[]] | [outcome: "refused", others: string[], mark: string];

/** Only an open process is given other processes' entities. */
export type ProcessState = "starting" | "open" | "recovering" | "draining";

/** A process that has missed its heartbeats for this long gets no new entities. */
const SUSPECT_MS = 1500;
/** How long after its lease a process's entries are cleared. By then it has given them up itself. */
const FORGET_MS = 4000;
const CLEARED_AT_ONCE = 2000;

const PRELUDE = `
local prefix, me = ARGV[1], ARGV[2]
local leases, states, owners = prefix .. "leases", prefix .. "states", prefix .. "owners"
local time = redis.call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function owned(process) return prefix .. "owned:" .. process end
local function isLive(process) return (tonumber(redis.call("ZSCORE", leases, process)) or 0) > now end
local function liveAfter(moment) return redis.call("ZRANGEBYSCORE", leases, moment + 1, "+inf") end
local function give(entity, process)
  redis.call("HSET", owners, entity, process)
  redis.call("SADD", owned(process), entity)
end
local function take(entity, process)
  if redis.call("HGET", owners, entity) == process then redis.call("HDEL", owners, entity) end
end
local function clear(process)
  for _, entity in ipairs(redis.call("SPOP", owned(process), ${CLEARED_AT_ONCE})) do take(entity, process) end
  if redis.call("EXISTS", owned(process)) == 1 then return end
  redis.call("ZREM", leases, process)
  redis.call("HDEL", states, process)
end
`;

const BODIES = {
  /**
   * (state, the end of the caller's last lease, its mark, a mark that it overrules) → a `BeatResult`.
   * A lease that ends at another time than the caller was told is broken: Redis has lost writes.
   */
  beat: `
local mark = redis.call("GET", prefix .. "store") or ""
if mark ~= ARGV[5] then
  local others = {}
  for _, process in ipairs(liveAfter(now)) do if process ~= me then others[#others + 1] = process end end
  if #others > 0 and mark ~= ARGV[6] then return { "refused", others, mark } end
  for _, process in ipairs(others) do redis.call("ZADD", leases, now, process) end
  redis.call("SET", prefix .. "store", ARGV[5])
end
local unbroken = isLive(me) and redis.call("ZSCORE", leases, me) == ARGV[4]
redis.call("ZADD", leases, now + ${LEASE_MS}, me)
redis.call("HSET", states, me, unbroken and ARGV[3] or "recovering")
local dead = redis.call("ZRANGEBYSCORE", leases, "-inf", now - ${FORGET_MS}, "LIMIT", 0, 1)[1]
if dead then clear(dead) end
local members = {}
for index, process in ipairs(liveAfter(now)) do
  members[index] = { process, redis.call("HGET", states, process), redis.call("ZSCORE", leases, process) }
end
return { unbroken and "unbroken" or "broken", members }`,

  /** (mark) → the live processes, if they have the caller's store. */
  members: `return redis.call("GET", prefix .. "store") == ARGV[3] and liveAfter(now) or {}`,

  /** (entity, state) → its owner; "" if no process takes entities; nothing if the caller has no lease. */
  claim: `
local entity, state = ARGV[3], ARGV[4]
if not isLive(me) then return false end
local owner = redis.call("HGET", owners, entity)
if owner and isLive(owner) then return owner end
local chosen, least
for _, process in ipairs(liveAfter(now + ${LEASE_MS - SUSPECT_MS})) do
  if process ~= me and redis.call("HGET", states, process) == "open"
      and redis.call("PUBSUB", "NUMSUB", prefix .. "to:" .. process)[2] > 0 then
    local count = redis.call("SCARD", owned(process))
    if not least or count < least then chosen, least = process, count end
  end
end
-- Staying here saves a hop, so the caller keeps the entity unless it is clearly fuller.
if not chosen and state ~= "draining" or state == "open" and redis.call("SCARD", owned(me)) <= least * 1.1 + 8 then
  chosen = me
end
if not chosen then return "" end
if owner then redis.call("SREM", owned(owner), entity) end
give(entity, chosen)
redis.call("SET", prefix .. "assigned", 1)
return chosen`,

  /**
   * (...entities) → for each, 1 if it is still the caller's. One with no entry may have been changed and
   * released by another process, unless Redis has handed out nothing since it started empty.
   */
  reclaim: `
local untouched = redis.call("EXISTS", prefix .. "assigned") == 0
local kept = {}
for index = 3, #ARGV do
  local owner = redis.call("HGET", owners, ARGV[index])
  local mine = owner == me or (untouched and not owner)
  if mine then give(ARGV[index], me) end
  kept[index - 2] = mine and 1 or 0
end
return kept`,

  /** (...entities) */
  release: `
for index = 3, #ARGV do
  take(ARGV[index], me)
  redis.call("SREM", owned(me), ARGV[index])
end`,

  /** (entity, heir) */
  handOver: `
local entity, heir = ARGV[3], ARGV[4]
if redis.call("HGET", owners, entity) ~= me then return end
take(entity, me)
redis.call("SREM", owned(me), entity)
if isLive(heir) and redis.call("HGET", states, heir) == "open" then give(entity, heir) end`,

  /** (cursor) → the next cursor, and some of the caller's entities. */
  listOwned: `return redis.call("SSCAN", owned(me), ARGV[3], "COUNT", 1000)`,

  /** () Ends the caller's lease. */
  leave: `
redis.call("ZADD", leases, 0, me)
clear(me)`,
};

export type Run = <Result>(script: keyof typeof BODIES, ...args: string[]) => Promise<Result>;

export const scripts = Object.fromEntries(
  Object.entries(BODIES).map(([name, lua]) => [name, PRELUDE + lua]),
) as typeof BODIES;
