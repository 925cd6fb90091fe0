import { startAgents, stopAll, type Agent, type AgentOptions } from '../acapy/agent.ts'
import { acapyEnvironment } from '../acapy/environment.ts'
import { connect, ping, type Link } from '../acapy/exchanges.ts'
import { startSink, type Sink } from '../acapy/sink.ts'
import { percentile } from './figures.ts'

const SINK_DELAY_MS = 50
const WARM_UP_PINGS = 30
const ROUNDS = 30
/** Long enough for the plugin to post a batch, so that a round bears the cost of its own reports. */
const PINGS_IN_ROUND = 40
const STOCK_PINGS = 10
const GOAL = 1.05
/** Both messages give `PEND (sending)`, `OK (delivered)` and `OK (handled)`. */
const REPORTS_IN_PING = 6

interface Pair {
  link: Link
  /** Each round's mean round trip. */
  roundsMs: number[]
}

async function startPair(options: Omit<AgentOptions, 'label'>, running: Agent[]): Promise<Pair> {
  const { faber, alice } = await startAgents({ faber: options, alice: options })
  running.push(faber, alice)
  return { link: (await connect(faber, alice)).inviter, roundsMs: [] }
}

async function meanRoundTripMs(link: Link, pings: number): Promise<number> {
  link.agent.forgetEvents()
  const began = performance.now()
  for (let count = 0; count < pings; count++) await ping(link)
  return (performance.now() - began) / pings
}

/** Compares each round with the untraced one beside it, which met the same noise. */
function compare({ roundsMs }: Pair, untraced: Pair): { ratio: number; text: string } {
  const ratios = roundsMs.map((ms, round) => ms / (untraced.roundsMs[round] ?? NaN))
  const [low, ratio, high] = [percentile(ratios, 0.25), percentile(ratios, 0.5), percentile(ratios, 0.75)]
  const spread = `middle half of rounds ${low.toFixed(2)} to ${high.toFixed(2)}`
  return { ratio, text: `${percentile(roundsMs, 0.5).toFixed(1)} ms, ${ratio.toFixed(3)} times (${spread})` }
}

async function measure(sink: Sink, stockSink: Sink, running: Agent[]): Promise<void> {
  const untraced = await startPair({}, running)
  const control = await startPair({}, running)
  const ours = await startPair({ plugin: { target: sink.url, decorate: 'all' } }, running)
  const stock = await startPair({ flags: ['--trace', '--trace-target', `${stockSink.url}/`] }, running)

  const pairs = [untraced, control, ours]
  for (const { link } of pairs) await meanRoundTripMs(link, WARM_UP_PINGS)
  for (let round = 0; round < ROUNDS; round++) {
    const first = round % pairs.length
    for (const pair of [...pairs.slice(first), ...pairs.slice(0, first)]) {
      pair.roundsMs.push(await meanRoundTripMs(pair.link, PINGS_IN_ROUND))
    }
  }
  const stockMs = await meanRoundTripMs(stock.link, STOCK_PINGS)

  const received = sink.reports().filter((report) => report.traced_type?.includes('/trust_ping/')).length
  const expected = (WARM_UP_PINGS + ROUNDS * PINGS_IN_ROUND) * REPORTS_IN_PING
  if (received < expected) throw new Error(`The plugin delivered ${received} of ${expected} reports`)

  const untracedMs = percentile(untraced.roundsMs, 0.5)
  const { ratio, text } = compare(ours, untraced)
  const { acapyVersion } = await acapyEnvironment()
  console.log(`A ping's round trip between two ACA-Py ${acapyVersion} agents; the sink takes ${SINK_DELAY_MS} ms`)
  console.log(`  untraced             ${untracedMs.toFixed(1)} ms`)
  console.log(`  untraced again       ${compare(control, untraced).text}: the noise`)
  console.log(`  didtrace-acapy       ${text}: ${ratio <= GOAL ? 'within' : 'MISSES'} the goal of ${GOAL}`)
  console.log(`  ACA-Py's own tracing ${stockMs.toFixed(1)} ms, ${(stockMs / untracedMs).toFixed(1)} times`)
  console.log(`  The plugin delivered ${received} reports in ${sink.requests.length} requests`)
}

export async function run(): Promise<void> {
  const [sink, stockSink] = [await startSink(SINK_DELAY_MS), await startSink(SINK_DELAY_MS)]
  const running: Agent[] = []
  try {
    await measure(sink, stockSink, running)
  } finally {
    await stopAll([...running, sink, stockSink])
  }
}
