<?php
// Makes a MediaWiki (1.39 to 1.45) into one that tests can steer. Require it at the end of the
// LocalSettings.php of a wiki installed on SQLite with --extensions=AbuseFilter,OATHAuth.
// The wiki must be a throwaway: any program on this machine can then make itself an administrator.
// Each of a CentralAuth farm's two wikis sets $wgRealWikiSister to the URL of the other. They may
// keep their tables in MariaDB, but they share $wgSQLiteDataDir and the SQLite cache in it.
// For the contracts of Wikibase, the sister loads WikibaseRepository with its example settings,
// and may load WikibaseMediaInfo.

use RealWiki\Captchas;
use RealWiki\Conditions;
use RealWiki\Store;

spl_autoload_register( static function ( $class ) {
	if ( preg_match( '/^RealWiki\\\\(\w+)$/', $class, $match ) ) {
		require __DIR__ . "/src/$match[1].php";
	}
} );
// The control code uses today's names for classes that had no namespace in MediaWiki 1.39.
if ( version_compare( MW_VERSION, '1.40', '<' ) ) {
	spl_autoload_register( static function ( $class ) {
		$oldName = [
			'MediaWiki\Html\Html' => 'Html',
			'MediaWiki\Title\Title' => 'Title',
			'MediaWiki\RenameUser\RenameuserSQL' => 'MediaWiki\Extension\Renameuser\RenameuserSQL',
		][$class] ?? null;
		if ( $oldName ) {
			class_alias( $oldName, $class );
		}
	} );
	wfLoadExtension( 'Renameuser' );
}
$wgMessagesDirs['RealWiki'] = __DIR__ . '/i18n';
$wgAPIModules['testcontrol'] = RealWiki\Control::class;
$wgArticlePath = '/wiki/$1';
$wgUsePathInfo = true;
// Without this, a private wiki answers that step of a login with its own login page.
$wgWhitelistRead = [ 'Special:OutsideProvider' ];

// Everything is written beside the databases.
$wgCacheDirectory = "$wgSQLiteDataDir/cache-$wgDBname";
$wgUploadDirectory = "$wgSQLiteDataDir/images-$wgDBname";
$wgDBerrorLog = "$wgSQLiteDataDir/errors.log";
$wgDebugLogGroups = array_fill_keys( [ 'exception', 'error', 'fatal' ], $wgDBerrorLog );
$wgShowExceptionDetails = true;
ini_set( 'display_errors', '0' );

// No other host is contacted. Addresses can be confirmed, but mail goes nowhere.
$wgPingback = false;
$wgUseInstantCommons = false;
$wgEnableEmail = true;
$wgEmailAuthentication = true;
$wgHooks['AlternateUserMailer'][] = static fn () => false;

// Speed.
$wgPasswordConfig['pbkdf2']['cost'] = '1';
$wgLocalisationCacheConf['store'] = 'array';
$wgLocalisationCacheConf['storeDirectory'] = $wgCacheDirectory;
$wgJobRunRate = 0;
$wgUseImageMagick = false;

// Sessions, throttles and nonces need a cache that all workers share.
$wgMainCacheType = $wgSessionCacheType = $wgMainStash = CACHE_DB;
$wgObjectCaches[CACHE_DB]['server']['variables']['synchronous'] = 'OFF';
// The cache of database rows may be a second stale, and a test looks sooner than that.
$wgHooks['MediaWikiServices'][] = static function ( $services ) {
	$services->redefineService( 'MainWANObjectCache', static fn () => WANObjectCache::newEmpty() );
};
$wgUseDatabaseMessages = false;
// SQLite fails at once when a reader turns writer after another's commit, and MediaWiki writes
// on some GETs too. A transaction that takes the write lock first waits its turn instead.
if ( $wgDBtype === 'sqlite' ) {
	$wgDBservers = [ [
		'type' => 'sqlite',
		'dbname' => $wgDBname,
		'dbDirectory' => $wgSQLiteDataDir,
		'load' => 1,
		'trxMode' => 'IMMEDIATE',
		'variables' => [ 'synchronous' => 'OFF' ],
	] ];
}

$wgEnableUploads = true;
$wgCopyUploadsDomains = [ '127.0.0.1' ];
$wgGroupPermissions['user']['upload_by_url'] = true;

// CentralAuth's passwords never expire, but it does make a user change one that is too short.
$wgPasswordPolicy['policies']['default']['MinimalPasswordLength'] = [
	'value' => 8,
	'forceChange' => true,
];
// All tests come from one address, so only limits for each account may apply.
$wgRateLimits = [];
$wgAbuseFilterEmergencyDisableCount = [ 'default' => PHP_INT_MAX ];

// Login steps: an outside provider, then OATHAuth's second factor, a mailed code, a new password.
$wgSpecialPages['OutsideProvider'] = RealWiki\ProviderPage::class;
$wgAuthManagerAutoConfig['preauth']['extra'] = [ 'class' => RealWiki\ExtraFieldsLogin::class ];
$wgAuthManagerAutoConfig['primaryauth']['outside'] = [
	'class' => RealWiki\ProviderLogin::class,
	'sort' => 10,
];
$wgAuthManagerAutoConfig['secondaryauth']['mailed'] = [
	'class' => RealWiki\MailedCodeLogin::class,
	'sort' => 60,
];
$wgAuthManagerAutoConfig['secondaryauth']['link'] = [
	'class' => RealWiki\ProviderLink::class,
	'sort' => 200,
];

// Captchas: after two wrong passwords for an account, and on a link to captcha.example.
wfLoadExtension( 'ConfirmEdit' );
// Only one kind is loaded at a time. Naming the messages of both keeps their cache valid.
$wgMessagesDirs['QuestyCaptcha'] = "$IP/extensions/ConfirmEdit/QuestyCaptcha/i18n";
$wgMessagesDirs['FancyCaptcha'] = "$IP/extensions/ConfirmEdit/FancyCaptcha/i18n";
$wgCaptchaTriggers = [ 'addurl' => false, 'badlogin' => false, 'badloginperuser' => true ];
$wgCaptchaBadLoginPerUserAttempts = 2;
$wgCaptchaRegexes = [ '#https://captcha\.example/#' ];
$wgGroupPermissions['sysop']['skipcaptcha'] = $wgGroupPermissions['bot']['skipcaptcha'] = false;
$wgCaptchaQuestions = [ [ 'question' => Captchas::QUESTION, 'answer' => Captchas::ANSWER ] ];
$wgCaptchaDirectory = "$wgSQLiteDataDir/captchas";
$wgCaptchaSecret = Captchas::SALT;
// A captcha lives in the session, where only that session's cookie can fetch its picture. OAuth
// and bot passwords work on the APIs alone, so their captchas are kept for anyone to fetch.
if ( !preg_grep( '/_session$/', array_keys( $_COOKIE ) )
	|| preg_grep( '/_BPsession$/', array_keys( $_COOKIE ) )
) {
	$wgCaptchaStorageClass = MediaWiki\Extension\ConfirmEdit\Store\CaptchaCacheStore::class;
}

// These matter only on a wiki that has the OAuth extension.
$wgGroupPermissions['user']['mwoauthproposeconsumer'] = true;
$wgGroupPermissions['user']['mwoauthupdateownconsumer'] = true;
$realWikiClient = $_POST['client_id'] ?? $_SERVER['PHP_AUTH_USER'] ?? null;
if ( is_string( $realWikiClient ) && Store::get( 'lifetime', $realWikiClient ) ) {
	$wgOAuth2GrantExpirationInterval = 'PT' . Store::get( 'lifetime', $realWikiClient ) . 'S';
}

// The control module is exempt from what tests have configured, or it could not undo it.
// But it must spell titles as the wiki does.
Conditions::apply(
	( $_GET['action'] ?? '' ) === 'testcontrol'
		? [ 'language' => Conditions::current()['language'] ] + Conditions::DEFAULTS
		: Conditions::current()
);
