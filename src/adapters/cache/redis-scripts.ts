/**
 * The Lua behind the Redis store. An entry is a string: the SHA-1 of the rest, its tags as JSON, a line end, its data.
 * A tag's index is a sorted set of entries' keys, scored by when they expire. An entry counts only while each of its
 * indexes lists it, so one whose index was evicted is a miss and cannot outlive a flush.
 */
import { LuaScript } from "../redis/script.js";

/**
 * The first four of ARGV are the prefix of the indexes' keys, the prefix of the entries' keys, the channel and the
 * sender.
 */
const SHARED = `
local indexes, entries, channel, sender = ARGV[1], ARGV[2], ARGV[3], ARGV[4]

-- A key of another type is as good as none. Any other refusal must not pass for a miss.
local function look(...)
  local answer = redis.pcall(...)
  if type(answer) == 'table' and not answer.err:find('WRONGTYPE') then error(answer) end
  return answer
end

local function read(key)
  local text = look('GET', key)
  if type(text) ~= 'string' or text:sub(1, 40) ~= redis.sha1hex(text:sub(41)) then return nil, {} end
  local lineEnd = text:find('\\n', 41, true)
  if not lineEnd then return nil, {} end
  local tags = cjson.decode(text:sub(41, lineEnd - 1))
  for _, tag in ipairs(tags) do
    if type(look('ZSCORE', indexes .. tag, key)) ~= 'string' then return nil, tags end
  end
  return text:sub(lineEnd + 1), tags
end

local function unlist(key, tags)
  for _, tag in ipairs(tags) do redis.pcall('ZREM', indexes .. tag, key) end
end

local function announce(key)
  redis.pcall('PUBLISH', channel, sender .. ' changed ' .. key:sub(#entries + 1))
end

local function remove(key, tags)
  redis.call('UNLINK', key)
  unlist(key, tags)
  announce(key)
end

local function clearUnless(kind, key)
  if redis.call('TYPE', key).ok ~= kind then redis.call('UNLINK', key) end
end
`;

function script(body: string): LuaScript {
  return new LuaScript(SHARED + body);
}

/** Gives the data, the ttl and the tags, or nothing. */
export const READ = script(`
local data, tags = read(KEYS[1])
return data and { data, redis.call('PTTL', KEYS[1]), tags }
`);

/** Takes a condition (any, none or equal), the expected data, the new text (empty to remove) and its ttl (or 0). */
export const WRITE = script(`
local key, condition, expected, text, ttl = KEYS[1], ARGV[5], ARGV[6], ARGV[7], ARGV[8]
local data, oldTags = read(key)
if (condition == 'none' and data) or (condition == 'equal' and data ~= expected) then return 0 end
if text == '' then
  remove(key, oldTags)
  return 1
end
local tags = cjson.decode(text:sub(1, text:find('\\n', 1, true) - 1))
text = redis.sha1hex(text) .. text
if ttl == '0' then redis.call('SET', key, text) else redis.call('SET', key, text, 'PX', ttl) end
announce(key)
unlist(key, oldTags)
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
for _, tag in ipairs(tags) do
  local index = indexes .. tag
  clearUnless('zset', index)
  redis.call('ZREMRANGEBYSCORE', index, '-inf', now - 1000)
  redis.call('ZADD', index, ttl == '0' and 'inf' or now + ttl, key)
  local last = redis.call('ZRANGE', index, -1, -1, 'WITHSCORES')[2]
  if last == 'inf' then redis.call('PERSIST', index)
  else redis.call('PEXPIREAT', index, string.format('%.0f', last + 1000)) end
end
return 1
`);

/** Gives 1 if the key held an entry. */
export const REMOVE = script(`
local data, tags = read(KEYS[1])
remove(KEYS[1], tags)
return data and 1 or 0
`);

/** Removes a batch of the entries in one index. Takes the tag; gives their number, and how many keys are left. */
export const REMOVE_TAGGED = script(`
local index, count = KEYS[1], 0
clearUnless('zset', index)
for _, key in ipairs(redis.call('ZRANGE', index, 0, 199)) do
  if key:sub(1, #entries) == entries then
    local data, tags = read(key)
    for _, tag in ipairs(tags) do
      if tag == ARGV[5] then
        remove(key, tags)
        if data then count = count + 1 end
        break
      end
    end
  end
  redis.call('ZREM', index, key)
end
return { count, redis.call('ZCARD', index) }
`);

export const ENTRY_SIZE = script(`return tonumber(redis.pcall('STRLEN', KEYS[1])) or 0`);

/** Takes a message. A user who may not publish can still use the store without tiers. */
export const ANNOUNCE = script(`redis.pcall('PUBLISH', channel, sender .. ' ' .. ARGV[5])`);

/** Takes names and amounts to add, and gives all the sums. They are dropped after 30 days without a count. */
export const COUNT = script(`
clearUnless('hash', KEYS[1])
for n = 5, #ARGV, 2 do redis.pcall('HINCRBYFLOAT', KEYS[1], ARGV[n], ARGV[n + 1]) end
if #ARGV > 4 then redis.call('EXPIRE', KEYS[1], 30 * 86400) end
return redis.call('HGETALL', KEYS[1])
`);
