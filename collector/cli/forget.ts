import type { Command } from 'commander'
import { UserError } from '../base/errors.ts'
import { addControl } from './control.ts'

export function addForgetCommand(program: Command): void {
  const command = program
    .command('forget')
    .description("Remove a thread, or a handler's reports, from every table")
    .argument('[id]', 'A thread id, or the id of one of its messages')
    .option('--handler <name>', "Remove this handler's reports from all threads")
  const control = addControl(command)
  command.action(async (id: string | undefined, { handler }: { handler?: string }) => {
    if (!id === !handler) throw new UserError('Give either a thread id or --handler.')
    const { reports } = await control<{ reports: number }>('forget', { id, handler })
    if (!reports) throw new UserError(`No stored report has the handler ${JSON.stringify(handler)}.`)
    console.log(`Reports removed: ${reports}.`)
  })
}
