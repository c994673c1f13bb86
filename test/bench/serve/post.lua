-- Sends BENCH_BODY with each token of the file BENCH_TOKENS in turn.
local requests, sent = {}, 0

function init()
  for token in io.lines(os.getenv("BENCH_TOKENS")) do
    local headers = { ["Authorization"] = "Bearer " .. token, ["Content-Type"] = "application/json" }
    requests[#requests + 1] = wrk.format("POST", nil, headers, os.getenv("BENCH_BODY"))
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end
