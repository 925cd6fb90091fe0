import { readFileSync } from 'node:fs'
import { UserError } from '../errors.ts'

function readCpuInfo(): string {
  try {
    return readFileSync('/proc/cpuinfo', 'utf8')
  } catch {
    return ''
  }
}

/**
 * Refuses an x86 processor without AVX2, on which loading embedded ClickHouse would end the process with "Illegal
 * instruction". Only x86 Linux lists its `flags`; any other system is let through.
 */
export function checkProcessor(cpuInfo = readCpuInfo()): void {
  const flags = /^flags\s*:(.*)$/m.exec(cpuInfo)?.[1]?.split(' ')
  if (!flags || flags.includes('avx2')) return
  throw new UserError(
    'Embedded ClickHouse needs a processor with AVX2, and this one has none. In a virtual machine, choose the ' +
      "host's CPU type. Or else use a ClickHouse server with --clickhouse-url.",
  )
}
