// The long fault run: npm run faults [-- SEED]
import { startClickHouseFront } from '../support/clickhouse-front.ts'
import { faultRun } from './fault-run.ts'

const options = { seed: Number(process.argv[2] ?? 1), minReports: 200_000, kills: 30 }
const outcome = 'None that got a 202 is lost or counted twice, and every list row equals its page.'

const embedded = await faultRun(options)
console.log(
  `Embedded: ${embedded.reports} reports in ${embedded.threads} threads, over ${options.kills} kills. ${outcome}`,
)

for (const [name, shards] of [
  ['A server', 1],
  ['Two shards', 2],
] as const) {
  const front = await startClickHouseFront({ shards })
  const served = await faultRun({ ...options, front }).finally(() => front.close())
  console.log(
    `${name}: ${served.reports} reports in ${served.threads} threads, over ${options.kills} kills and outages. ${outcome}`,
  )
}
