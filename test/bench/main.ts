// npm run bench [-- NAME…]
import { cpus, totalmem } from 'node:os'

const benchmarks: Record<string, () => Promise<{ run(): Promise<void> }>> = {
  single: () => import('./single.ts'),
  batches: () => import('./batches.ts'),
  short: async () => ({ run: (await import('./batches.ts')).runShort }),
  cold: () => import('./cold.ts'),
  memory: () => import('./memory.ts'),
  'speed-groups': () => import('./speed-groups.ts'),
  scale: () => import('./scale.ts'),
  crowd: () => import('./crowd.ts'),
  alerts: () => import('./alerts.ts'),
  rates: () => import('./rates.ts'),
  problems: () => import('./problems.ts'),
  tenants: () => import('./tenants.ts'),
  dashboard: () => import('./dashboard.ts'),
  credo: () => import('./credo.ts'),
  acapy: () => import('./acapy.ts'),
  decode: () => import('./decode.ts'),
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks)
const unknown = names.find((name) => !Object.hasOwn(benchmarks, name))
if (unknown) {
  console.error(`There is no benchmark "${unknown}". There are: ${Object.keys(benchmarks).join(', ')}.`)
  process.exit(1)
}

console.log(
  `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`,
)
if (!process.env.DIDTRACE_JAEGER_BIN) console.log('Jaeger is left out: set DIDTRACE_JAEGER_BIN to a Jaeger v2 binary.')
for (const name of names) {
  console.log(`\n${name}`)
  await (await benchmarks[name]?.())?.run()
}
