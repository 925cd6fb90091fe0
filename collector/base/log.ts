import { destination, pino, type LevelWithSilent, type Logger } from 'pino'
import { printableJson } from './text.ts'

/** The log writes one JSON object a line to standard output. */
export function createLog(level: LevelWithSilent): Logger {
  const output = destination({ sync: true, maxLength: 2 ** 20 })
  // A full disk under the log must not end the collector.
  output.on('error', () => {})
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: printableJson },
    },
    output,
  )
}
