<script lang="ts">
  import { queryAlertCount } from '../alerts/count.svelte.ts'
  import { messageOf, request } from '../api/client.ts'
  import { session } from '../api/session.svelte.ts'
  import Icon from '../ui/Icon.svelte'
  import { href } from './href.ts'
  import { pages } from './pages.ts'
  import { preferences } from './preferences.svelte.ts'
  import { windowHref } from './time-window.ts'
  import TenantSwitcher from './TenantSwitcher.svelte'

  const { current }: { current: string | undefined } = $props()
  const alerts = queryAlertCount()

  async function signOut(): Promise<void> {
    try {
      await request('/api/session', { method: 'DELETE' })
      session.state = 'signed-out'
    } catch (error) {
      alert(`You are still signed in. ${messageOf(error)}`)
    }
  }
</script>

<header>
  <div class="bar">
    <a class="brand row" href={href('/')}><img src={href('/favicon.svg')} alt="" width="20" height="20" />didtrace</a>
    <nav aria-label="Main">
      {#each pages.filter(({ label }) => label) as { path, label } (path)}
        <a href={windowHref(path)} aria-current={path === current ? 'page' : undefined}>
          {label}
          {#if path === '/alerts' && alerts.data?.firing}
            {@const { firing, unattended } = alerts.data}
            <span class="count number" class:unattended title="{firing} firing, {unattended} unattended">
              {firing > 99 ? '99+' : firing}<span class="unseen-label">&nbsp;firing</span>
            </span>
          {/if}
        </a>
      {/each}
    </nav>
    <div class="settings push">
      {#if session.tenants && session.tenants.length > 1}
        <TenantSwitcher tenants={session.tenants} page={current ?? '/'} />
      {/if}
      <button class="button quiet" title="Switch between local time and UTC" onclick={() => preferences.toggleZone()}>
        <Icon name="pending" />{preferences.utc ? 'UTC' : 'Local time'}
      </button>
      <button
        class="button quiet"
        aria-label="Switch theme"
        title="Switch between light and dark"
        onclick={() => preferences.toggleTheme()}
      >
        <Icon name="theme" />
      </button>
      {#if session.user && session.user !== 'read-token'}
        <span class="clip small muted" style:max-width="220px" style:align-self="center" title="Signed in">
          {session.user} ({session.role})
        </span>
      {:else if session.state === 'signed-in'}
        <button class="button quiet" onclick={signOut}><Icon name="leave" />Sign out</button>
      {/if}
    </div>
  </div>
</header>

<style>
  header {
    position: sticky;
    top: 0;
    z-index: 10;
    border-bottom: 1px solid var(--line);
    background: var(--surface);
  }

  .bar {
    display: flex;
    align-items: center;
    gap: 0 28px;
    max-width: 1520px;
    margin: auto;
    padding: 0 var(--gutter);
    white-space: nowrap;
  }

  .brand {
    flex: none;
    font-size: 14px;
    font-weight: 650;
    letter-spacing: -0.02em;
    text-decoration: none;
  }

  nav,
  .settings {
    display: flex;
  }

  .settings {
    min-width: 0;
  }

  nav {
    gap: 22px;
  }

  nav a {
    display: flex;
    align-items: center;
    gap: 5px;
    height: calc(var(--bar-height) - 1px);
    color: var(--muted);
    font-weight: 500;
    text-decoration: none;
  }

  nav a:hover,
  nav [aria-current] {
    color: var(--text);
  }

  nav [aria-current] {
    box-shadow: inset 0 -2px var(--accent);
  }

  .count {
    min-width: 18px;
    padding: 0 5px;
    border-radius: 9px;
    background: var(--line);
    color: var(--text);
    font-size: 11px;
    line-height: 18px;
    text-align: center;
  }

  .unattended {
    background: #d1303a;
    color: #fff;
  }

  @media (width < 900px) {
    header {
      position: static;
    }

    .bar {
      flex-wrap: wrap;
      padding-top: 8px;
    }

    nav {
      order: 1;
      flex-wrap: wrap;
      gap: 0 18px;
      width: 100%;
    }

    nav a {
      position: relative;
      height: 34px;
    }
  }
</style>
