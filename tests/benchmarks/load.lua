-- Requests for load.py. Arguments: the kind of request, the number of libraries, a token.
local kind, libraries, token
local published = 0
local threads = {}
statuses = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  kind, libraries, token = arguments[1], tonumber(arguments[2]), arguments[3]
  math.randomseed(1)
end

local function get(path)
  return wrk.format("GET", "/api/v1" .. path)
end

local function escaped(text)
  return (text:gsub("%W", function(c) return string.format("%%%02X", c:byte()) end))
end

local function release(n)
  return string.format("/objects/a%d:lib%d:1.0", n % 40, n)
end

local makers = {
  empty = function() return wrk.format("GET", "/empty") end,
  release = function(n) return get(release(n)) end,
  item = function(n) return get(string.format("%s:c%d_%d", release(n), n, math.random(0, 4))) end,
  content = function(n) return get(release(n) .. "/content") end,
  search = function(n) return get("/search?q=circuit+" .. n) end,
  query = function(n)
    return get("/query?xpath=" .. escaped("//Circuit[Identification/ID = 'c" .. n .. "_1']/Name"))
  end,
  publish = function()
    published = published + 1
    local body = "OPENQASM 2.0; include \"qelib1.inc\"; qreg q[2]; h q[0]; cx q[0],q[1];"
    local path = string.format("/api/v1/releases?library=l%d&version=%d", published % 50, published)
    return wrk.format("POST", path, { Authorization = "Bearer " .. token }, body)
  end,
}
-- In twentieths: 16 reads, 3 queries and searches, 1 publish.
local shares = { item = 8, release = 4, content = 4, query = 2, search = 1, publish = 1 }
local mix = {}
for name, share in pairs(shares) do
  for _ = 1, share do table.insert(mix, name) end
end

function request()
  return makers[kind == "mix" and mix[math.random(#mix)] or kind](math.random(0, libraries - 1))
end

function response(status)
  statuses[status] = (statuses[status] or 0) + 1
end

function done(summary, latency)
  local counts, failed = {}, summary.errors
  for status, count in pairs(threads[1]:get("statuses")) do
    table.insert(counts, string.format('"%d": %d', status, count))
  end
  print(string.format(
    '{"rate": %f, "p99": %f, "errors": %d, "statuses": {%s}}',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3,
    failed.connect + failed.read + failed.write + failed.timeout, table.concat(counts, ", ")))
end
