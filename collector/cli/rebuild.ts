import type { Command } from 'commander'
import type { Stats } from '../threads/read/schemas.ts'
import { addControl } from './control.ts'

export function addRebuildCommand(program: Command): void {
  const command = program
    .command('rebuild')
    .description('Make the thread list and charts again from the stored reports')
  const control = addControl(command)
  command.action(async () => {
    const { threads, reports } = await control<Stats>('rebuild', {})
    console.log(`Rebuilt. Threads: ${threads}. Reports: ${reports}.`)
  })
}
