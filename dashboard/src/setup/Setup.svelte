<script lang="ts">
  import type { Stats } from '../../../collector/threads/read/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { counted } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href, root } from '../shell/href.ts'
  import Choice from '../ui/Choice.svelte'
  import CopyButton from '../ui/CopyButton.svelte'
  import { mayOperate, session } from '../api/session.svelte.ts'
  import Icon from '../ui/Icon.svelte'
  import Notice from '../ui/Notice.svelte'
  import Rejections from './Rejections.svelte'
  import { importFiles } from './importing.svelte.ts'
  import { roles, snippets } from './snippets.ts'

  const all = $derived(snippets(location.origin + root, address.parameters.role))
  const snippet = $derived(all.find(({ value }) => value === address.parameters.agent) ?? all[0])
  const stats = new Query((signal) => get<Stats>('/api/stats', signal), { everyMs: 3000 })
  let reportsAtFirst = $state<number>()
  $effect(() => {
    reportsAtFirst ??= stats.data?.reports
  })
  let picker = $state<HTMLInputElement>()

  function importChosen(): void {
    if (!picker) return
    void importFiles([...(picker.files ?? [])])
    picker.value = ''
  }
</script>

{#if stats.data?.reports === 0}
  <Notice tone="pending"><p>Waiting for the first report. This page will say when it arrives.</p></Notice>
{:else if stats.data?.threads}
  {@const { reports } = stats.data}
  <Notice tone="ok">
    <p>
      {#if reportsAtFirst === 0}
        <strong>The first report has arrived.</strong>
      {:else if reportsAtFirst !== undefined && reports > reportsAtFirst}
        <strong>{counted(reports - reportsAtFirst, 'report')} arrived since this page opened.</strong>
      {/if}
      The collector holds {counted(reports, 'report')}. <a class="link" href={href('/')}>See the threads</a>
    </p>
  </Notice>
{:else if stats.data && !stats.data.backlog}
  <Notice tone="pending">
    <p>
      The collector holds {counted(stats.data.reports, 'report')}, but no conversation yet. Reports without one, but for
      ACA-Py’s start-up probe, are
      <a class="link" href={href('/agents')}>under their agents</a>.
    </p>
  </Notice>
{/if}

<div class="columns">
  <section class="card">
    <header>
      <h2>Connect an agent</h2>
      <div class="push"><Choice label="Agent" parameter="agent" options={all} /></div>
    </header>
    {#if snippet}
      <div class="padded stack">
        <p>{snippet.about}</p>
        {#if snippet.hasRoles}<div class="row"><Choice label="Role" parameter="role" options={roles} /></div>{/if}
        <div class="code">
          <pre>{snippet.code}</pre>
          <span><CopyButton compact label="Copy snippet" text={() => snippet.code} /></span>
        </div>
        <p class="muted small">
          If this collector has an ingest token, use <code>{snippet.token}</code>
        </p>
      </div>
    {/if}
  </section>

  {#if mayOperate()}
    <section class="card import">
      <header><h2>Import a log</h2></header>
      <div class="drop">
        <span class="muted"><Icon name="upload" size={22} /></span>
        <strong>Drop a file anywhere on the page</strong>
        <p class="muted small">
          An agent’s log, JSON, NDJSON or CSV, plain, gzipped or in a zip. Imports raise no alerts.
        </p>
        <button class="button" onclick={() => picker?.click()}>Choose files</button>
        <input type="file" multiple hidden bind:this={picker} onchange={importChosen} />
      </div>
    </section>
  {/if}
</div>

{#if !session.tenants}<Rejections />{/if}

<style>
  .columns {
    display: grid;
    grid-template-columns: minmax(0, 2fr) minmax(0, 1fr);
    gap: 16px;
  }

  .code {
    position: relative;
  }

  pre {
    padding: 12px 40px 12px 14px;
    font-size: var(--small);
  }

  .code span {
    position: absolute;
    top: 4px;
    right: 4px;
  }

  .import {
    display: grid;
    grid-template-rows: auto 1fr;
  }

  .drop {
    display: grid;
    place-content: center;
    justify-items: center;
    gap: 8px;
    margin: 16px;
    padding: 24px;
    border: 1px dashed var(--line-strong);
    border-radius: 8px;
    text-align: center;
  }

  @media (width < 860px) {
    .columns {
      grid-template-columns: minmax(0, 1fr);
    }
  }
</style>
