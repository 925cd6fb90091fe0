import type { Component } from 'svelte'

export interface Page {
  path: string
  /** Absent for a page that is reached only by links. */
  label?: string
  /** Absent for the thread list, which comes with the first load. */
  load?: () => Promise<{ default: Component }>
}

export const pages: Page[] = [
  { path: '/problems', label: 'Problems', load: () => import('../problems/ProblemsPage.svelte') },
  { path: '/', label: 'Threads' },
  { path: '/history', load: () => import('../history/HistoryPage.svelte') },
  { path: '/routes', label: 'Routes', load: () => import('../routes/RoutesPage.svelte') },
  { path: '/agents', label: 'Agents', load: () => import('../agents/AgentsPage.svelte') },
  { path: '/protocols', label: 'Protocols', load: () => import('../protocols/ProtocolsPage.svelte') },
  { path: '/alerts', label: 'Alerts', load: () => import('../alerts/AlertsPage.svelte') },
  { path: '/setup', label: 'Set up', load: () => import('../setup/SetupPage.svelte') },
]
