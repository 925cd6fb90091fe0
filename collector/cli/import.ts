import { Option, type Command } from 'commander'
import { variableName } from '../base/config/settings.ts'
import { UserError } from '../base/errors.ts'
import { printable } from '../base/text.ts'
import { Importer } from '../http/import/importer.ts'
import { CollectorClient } from './client.ts'
import { addClientFlags, addSwitch } from './client-flags.ts'
import { awaitStored, postReports } from './import-delivery.ts'
import { findInputs, importInput, type Input } from './import-input.ts'
import { Tally } from './import-tally.ts'
import { print, showStatus, warn } from './terminal.ts'

/** How long one batch waits for a collector that is full or restarting. With `--follow` it waits for good. */
const RETRY_FOR_MS = 120_000
/** A query's response is one JSON value. Unlike a collector, this process can take seconds to parse a long one. */
const MAX_VALUE_LENGTH = 32_000_000

function checkedEncoding(label: string | undefined): string | undefined {
  try {
    return label ? new TextDecoder(label).encoding : undefined
  } catch {
    throw new UserError(`${printable(label ?? '')} is no known encoding. Give one such as windows-1251 or shift_jis.`)
  }
}

/** A signal that is aborted by the first Ctrl-C or SIGTERM. A second one ends the process, as usual. */
function interruption(): AbortSignal {
  const controller = new AbortController()
  const stop = (): void => {
    process.off('SIGINT', stop).off('SIGTERM', stop)
    controller.abort()
  }
  process.on('SIGINT', stop).on('SIGTERM', stop)
  return controller.signal
}

async function importAll(client: CollectorClient, inputs: Input[], follows: boolean, encoding?: string): Promise<void> {
  const signal = follows ? interruption() : undefined
  const retryForMs = follows ? Infinity : RETRY_FOR_MS
  const maxValueLength = follows ? undefined : MAX_VALUE_LENGTH
  const tally = new Tally()
  const importOne = (input: Input): Promise<void> =>
    importInput(input, {
      signal,
      post: (reports, isHistory) => postReports(client, reports, { isHistory, retryForMs, signal }),
      createImporter: (sink) => tally.add(input.name, new Importer(sink, { encoding, maxValueLength })),
    })

  const endProgress = tally.showProgress()
  try {
    if (follows) await Promise.all(inputs.map(importOne))
    else for (const input of inputs) await importOne(input)
  } catch (error) {
    const sent = tally.sum('reports')
    if (sent > 0) warn(`Reports sent before this fault: ${sent}. Importing them again does no harm.`)
    throw error
  } finally {
    endProgress()
    showStatus('')
  }

  if (tally.sum('reports') > 0) await awaitStored(client)
  showStatus('')
  for (const note of tally.notes()) warn(note)
  await print(tally.summary() + (follows ? '' : tally.fruitless()))
  const heldSomething = tally.sum('otherLines') + tally.sum('unreadableCount') > 0
  if (!follows && heldSomething && tally.sum('reports') === 0) {
    throw new UserError('No report was found. ACA-Py logs them when it runs with --trace --trace-target log.')
  }
}

export function addImportCommand(program: Command): void {
  const command = program
    .command('import')
    .description('Send the reports in agent logs, JSON, NDJSON or CSV to a collector; gzip and zip too')
    .argument('<file...>', 'Files, folders, or - for standard input')
    .addOption(
      new Option('--encoding <name>', 'The code page of files that are not Unicode').env(variableName('encoding')),
    )
  const follows = addSwitch(command, 'follow', 'Keep reading, through rotation; what appears later is live')
  const readSettings = addClientFlags(command)
  command.action(async (paths: string[], options: { encoding?: string }) => {
    const client = new CollectorClient(readSettings())
    const encoding = checkedEncoding(options.encoding)
    const inputs = await findInputs(paths)
    // A wrong URL should show now, not when the first report turns up in a quiet log.
    await client.answerOf(await client.send({ path: '/healthz' }))
    await importAll(client, inputs, follows(), encoding)
  })
}
