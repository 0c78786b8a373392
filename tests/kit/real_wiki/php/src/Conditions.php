<?php

namespace RealWiki;

use InvalidArgumentException;

/** The states of the whole wiki that a test can switch on and off. */
class Conditions {
	public const DEFAULTS = [
		// The content language, such as 'tr' or 'zh'.
		'language' => 'en',
		'private' => false,
		// Whether a private wiki lets visitors reach Special:OAuth.
		'oauth_whitelisted' => true,
		'read_only' => false,
		'lag' => 0,
		'captcha' => 'question',
		'rate_limited' => false,
		// For each action, how many one account may do in how many seconds: [ 'edit' => [ 3, 10 ] ].
		'rate_limits' => [],
		'autoblocked' => false,
		'range_blocked' => false,
		'upload_by_url' => false,
		'async_uploads' => false,
		'max_upload_bytes' => 5 * 1024 ** 3,
		// Whether the jobs of an asynchronous upload wait for the command runJobs.
		'jobs_paused' => false,
		'extra_login_fields' => [],
	];

	public static function current(): array {
		return ( Store::get( 'conditions', $GLOBALS['wgDBname'] ) ?? [] ) + self::DEFAULTS;
	}

	public static function configure( array $changes ): void {
		$unknown = array_keys( array_diff_key( $changes, self::DEFAULTS ) );
		if ( $unknown ) {
			throw new InvalidArgumentException( 'No such condition: ' . implode( ', ', $unknown ) );
		}
		$conditions = $changes + self::current();
		if ( !isset( Captchas::KINDS[$conditions['captcha']] ) ) {
			throw new InvalidArgumentException( "No such captcha: {$conditions['captcha']}" );
		}
		Blocks::setAutoblock( (bool)$conditions['autoblocked'] );
		Blocks::setRangeBlock( (bool)$conditions['range_blocked'] );
		Store::set( 'conditions', $GLOBALS['wgDBname'], $conditions );
	}

	public static function reset(): void {
		self::configure( self::DEFAULTS );
	}

	/** Turn conditions into settings, while LocalSettings.php is being read. */
	public static function apply( array $conditions ): void {
		global $wgGroupPermissions, $wgHooks, $wgRateLimits, $wgReadOnly, $wgWhitelistRead;
		global $wgAllowCopyUploads, $wgEnableAsyncUploads, $wgEnableAsyncUploadsByURL;
		$GLOBALS['wgLanguageCode'] = $conditions['language'];
		Captchas::load( $conditions['captcha'] );
		if ( $conditions['private'] ) {
			$wgGroupPermissions['*']['read'] = $wgGroupPermissions['*']['edit'] = false;
		}
		if ( $conditions['oauth_whitelisted'] ) {
			$wgWhitelistRead[] = 'Special:OAuth';
		}
		if ( $conditions['read_only'] ) {
			$wgReadOnly = 'Locked for a test';
		}
		if ( $conditions['lag'] ) {
			$wgHooks['ApiMaxLagInfo'][] = static function ( &$info ) use ( $conditions ) {
				$info = [ 'host' => 'replica', 'lag' => $conditions['lag'], 'type' => 'db' ];
			};
		}
		foreach ( $conditions['rate_limits'] as $action => $limit ) {
			$wgRateLimits[$action] = [ '&can-bypass' => false, 'user' => $limit ];
		}
		if ( $conditions['rate_limited'] ) {
			// The hook decides, but MediaWiki asks it only about actions that have a limit.
			$wgRateLimits['edit'] = [ '&can-bypass' => false, 'user' => [ 0, 60 ] ];
			$wgHooks['PingLimiter'][] = static function ( $user, $action, &$limited ) {
				$limited = $action === 'edit';
				return !$limited;
			};
		}
		$GLOBALS['wgMaxUploadSize'] = $conditions['max_upload_bytes'];
		$wgAllowCopyUploads = $conditions['upload_by_url'];
		$wgEnableAsyncUploads = $wgEnableAsyncUploadsByURL = $conditions['async_uploads'];
		if ( $conditions['async_uploads'] && !$conditions['jobs_paused'] ) {
			$wgHooks['APIAfterExecute'][] = Jobs::class . '::startAfterUpload';
		}
	}
}
