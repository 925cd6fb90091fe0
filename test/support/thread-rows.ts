import type { Store } from '../../collector/clickhouse/store.ts'

export interface GeneratedThreads {
  count: number
  /** They are first heard of at even steps over this time. The same three values give the same threads again. */
  fromMs: number
  spanMs: number
  /** How many wallets there are, beside five issuers and three mediators. */
  wallets: number
  /** Changes who takes part and how it goes. */
  seed?: number
}

/** Writes rows of `threads` without reports behind them, far faster than assembling: three messages and eight hops each. */
export function insertGeneratedThreads(store: Store, threads: GeneratedThreads): Promise<void> {
  return store.background.command(
    `INSERT INTO threads (first_heard_at, id, version, kind, quiet_status, last_heard_at, duration_ms, protocol,
       protocol_version, handlers, handler_silent_s, step_name, step_ms, hop_message, hop_handler, hop_from, hop_kind, hop_outcome,
       hop_queued, hop_handling_ms, hop_transit_ms, started_at, endpoint_origin, endpoint_from, endpoint_to, endpoint_state,
       endpoint_reply_ms, cause_id, problem_kind, problem_handler, problem_endpoint)
     WITH cityHash64(number, {seed: UInt32}) AS dice,
       concat('issuer-', dice % 5) AS issuer,
       concat('mediator-', intDiv(dice, 5) % 3) AS mediator,
       concat('wallet-', intDiv(dice, 15) % {wallets: UInt32}) AS wallet,
       concat('https://relay-', intDiv(dice, 5) % 3, '.example') AS endpoint,
       multiIf(dice % 19 = 0, 'stalled', dice % 47 = 0, 'error', 'ok') AS status,
       arrayMap(index -> cityHash64(dice, index), range(8)) AS hop_dice,
       fromUnixTimestamp64Milli(toInt64({fromMs: Int64} + intDiv(number * {spanMs: Int64}, {count: UInt32}))) AS heard_at
     SELECT heard_at, hex(sipHash128(number, heard_at)), {version: UInt64}, 'thread',
       status, heard_at, dice % 4999,
       ['issue-credential', 'present-proof'][1 + dice % 2], '2.0', [issuer, mediator, wallet], [0, 0, 0],
       ['offer', 'request', 'issue'], arrayMap(x -> x % 900, arraySlice(hop_dice, 1, 3)),
       ['offer', 'offer', 'offer', 'request', 'request', 'issue', 'issue', 'issue'],
       [issuer, mediator, wallet, wallet, issuer, issuer, mediator, wallet],
       ['', issuer, mediator, '', wallet, '', issuer, mediator],
       ['send', 'forward', 'receive', 'send', 'receive', 'send', 'forward', 'receive'],
       arrayMap(x -> if(x % 401 = 0, 'ERR', 'OK'), hop_dice), arrayMap(x -> x % 97 = 0, hop_dice),
       arrayMap(x -> x % 83, hop_dice), arrayMap(x -> nullIf(x % 307, 0), hop_dice),
       heard_at, [endpoint], [issuer], [''], [multiIf(status = 'ok', 'replied', status = 'error', 'failed', 'waiting')],
       [if(status = 'ok', dice % 701, NULL)], if(status = 'ok', '', hex(cityHash64(status, endpoint))),
       multiIf(status = 'ok', '', status = 'error', 'handler-error', 'no-receipt'), if(status = 'error', issuer, ''), endpoint
     FROM numbers({count: UInt32})`,
    { seed: 0, ...threads, version: store.nextVersion() },
  )
}
