import { limits } from '../../collector/base/limits.ts'
import { CrowdedBodyError, decodeBody } from '../../collector/decode/body.ts'
import { importStream } from '../../collector/http/import/import-stream.ts'
import { wireReport } from '../support/reports.ts'
import { logLine, ndjson } from '../support/saved-files.ts'

const LOG_MB = 200
const reports = Array.from({ length: 500 }, (_, index) => wireReport(crypto.randomUUID(), 'alice', { atMs: index }))

/** The least of three tries, in CPU time, which other work on the machine disturbs less. */
async function cpuMs(work: () => unknown, times = 1): Promise<number> {
  let least = Infinity
  for (let tries = 0; tries < 3; tries++) {
    const start = process.cpuUsage()
    for (let done = 1; done < times; done++) work()
    await work()
    const { user, system } = process.cpuUsage(start)
    least = Math.min(least, (user + system) / 1000)
  }
  return least
}

function decodeOrRefuse(body: Buffer): void {
  try {
    decodeBody(body)
  } catch (error) {
    if (!(error instanceof CrowdedBodyError)) throw error
  }
}

export async function run(): Promise<void> {
  const parseLines = (text: string): unknown =>
    text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
  const bodies = [
    ['One report', JSON.stringify(reports[0]), JSON.parse, 50_000],
    ['A list of 500', JSON.stringify(reports), JSON.parse, 200],
    ['500 lines', ndjson(reports), parseLines, 200],
  ] as const
  for (const [name, text, parse, times] of bodies) {
    const body = Buffer.from(text)
    const ratio = (await cpuMs(() => decodeBody(body), times)) / (await cpuMs(() => parse(body.toString()), times))
    console.log(`  ${name}: decoding takes ${ratio.toFixed(2)} times as long as JSON.parse`)
  }

  const filledCost = (unit: string): Promise<number> => {
    const body = Buffer.alloc(limits.bodyBytes, unit)
    return cpuMs(() => decodeOrRefuse(body))
  }
  const cleanMs = await filledCost(ndjson(reports))
  const wrapped = `${'{"a":'.repeat(9)}["handler",${'1,'.repeat(400_000)}1]${'}'.repeat(9)}`
  let worstMs = 0
  for (const unit of ['{}', '[1,', '[', '{"a":[', '{"a}', '\n', wrapped])
    worstMs = Math.max(worstMs, await filledCost(unit))
  console.log(`  The dearest crafted full body takes ${(worstMs / cleanMs).toFixed(1)} times as long as a clean one`)

  const chunk = Buffer.from(
    reports.map((report) => `alice | ${logLine(report)}\nalice | Credential: state = done\n`).join(''),
  )
  async function* log(): AsyncGenerator<Buffer> {
    for (let bytes = 0; bytes < LOG_MB * 1e6; bytes += chunk.length) yield chunk
  }
  const rate = (LOG_MB * 1000) / (await cpuMs(() => importStream(log(), async () => {})))
  console.log(`  A log is read at ${rate.toFixed(0)} MB a second`)
}
