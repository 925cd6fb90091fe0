import type { Command } from 'commander'
import { UserError } from '../base/errors.ts'
import { printableJson } from '../base/text.ts'
import { CollectorClient } from './client.ts'
import { addClientFlags } from './client-flags.ts'
import { print } from './terminal.ts'

interface ExportFlags {
  tag?: string[]
  connection?: string
  redact?: boolean
}

function queryFor(id: string | undefined, { tag = [], connection, redact }: ExportFlags): URLSearchParams {
  const query = new URLSearchParams()
  for (const [name, values] of Object.entries({ id, tag, connection })) {
    for (const value of [values ?? []].flat()) {
      // An unset shell variable must not turn one person's export into everybody's.
      if (value === '') throw new UserError(`The ${name} is empty. Leave it out to export every report.`)
      query.append(name, value)
    }
  }
  if (redact) query.set('redact', 'true')
  return query
}

async function exportReports(client: CollectorClient, query: URLSearchParams): Promise<void> {
  const response = await client.read(query.size ? `/api/export?${query}` : '/api/export')
  if (!response.headers['content-type']?.includes('ndjson')) throw client.refusal(await client.answerOf(response))
  // An older collector, which names no file, ignores what it does not know and would send everything.
  if ([...query.keys()].some((name) => name !== 'id') && !response.headers['content-disposition']) {
    response.destroy()
    throw new UserError('This collector is too old to filter or redact an export. Upgrade it first.')
  }
  const cutOff = (cause?: unknown): UserError =>
    new UserError('The collector stopped before the end, so this export is not whole. Run it again.', { cause })
  let unfinished = ''
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      const text: string = unfinished + chunk
      const end = text.lastIndexOf('\n') + 1
      unfinished = text.slice(end)
      const lines = text.slice(0, end)
      if (!(await print(process.stdout.isTTY ? printableJson(lines) : lines))) return
    }
  } catch (error) {
    throw error instanceof UserError ? error : cutOff(error)
  }
  if (unfinished) throw cutOff()
}

export function addExportCommand(program: Command): void {
  const command = program
    .command('export')
    .description("Print every report, or one thread's or one person's, as NDJSON that import reads back")
    .argument('[id]', 'A thread id, or the id of one of its messages')
    .option('--tag <name=value>', 'Only the threads with this tag; may be repeated', (one, all: string[] = []) => [
      ...all,
      one,
    ])
    .option('--connection <id>', 'Only the threads on this connection')
    .option('--redact', 'Only hops, without your own ids, tags and records, to send to another party')
  const readSettings = addClientFlags(command)
  command.action((id: string | undefined, flags: ExportFlags) =>
    exportReports(new CollectorClient(readSettings()), queryFor(id, flags)),
  )
}
