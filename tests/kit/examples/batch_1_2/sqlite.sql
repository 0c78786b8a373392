BEGIN TRANSACTION;
CREATE TABLE batch_rows (
	id INTEGER NOT NULL, 
	batch_id VARCHAR(32) NOT NULL, 
	title VARCHAR(500) NOT NULL, 
	state VARCHAR(10) NOT NULL, 
	note TEXT NOT NULL, 
	base BIGINT NOT NULL, 
	revision BIGINT, 
	line TEXT, 
	"plan" VARCHAR(10), 
	looked_up_at DOUBLE DEFAULT '0' NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(batch_id) REFERENCES batches (id)
);
INSERT INTO "batch_rows" VALUES(1,'06d9a881f2386d9070d1','Done','saved','',2,5,'done','edit',1.79816155426236248013e+09);
INSERT INTO "batch_rows" VALUES(2,'06d9a881f2386d9070d1','New 🐈','saved','',0,6,'New 🐈','create',1.79816155426373147966e+09);
INSERT INTO "batch_rows" VALUES(3,'06d9a881f2386d9070d1','Redirect','skipped','It is a redirect to “Done”.',0,NULL,'Redirect',NULL,0.0);
INSERT INTO "batch_rows" VALUES(4,'06d9a881f2386d9070d1','','skipped','No page of this wiki can have that title.',0,NULL,'Special:Version',NULL,0.0);
INSERT INTO "batch_rows" VALUES(5,'aa4ed1146fc9a214a95a','Done','waiting','',5,NULL,NULL,'undo',0.0);
INSERT INTO "batch_rows" VALUES(6,'aa4ed1146fc9a214a95a','New 🐈','created','The batch created it. Only an administrator can delete it.',6,NULL,NULL,NULL,0.0);
INSERT INTO "batch_rows" VALUES(7,'b61e8fb0465acd9b7c3f','Ready','waiting','',3,NULL,'ready','edit',0.0);
INSERT INTO "batch_rows" VALUES(8,'b61e8fb0465acd9b7c3f','Missing','skipped','The page does not exist.',0,NULL,'Missing',NULL,0.0);
CREATE TABLE batches (
	id VARCHAR(32) NOT NULL, 
	user_id VARCHAR(64) NOT NULL, 
	created_at DOUBLE NOT NULL, 
	text TEXT(100000) NOT NULL, 
	summary VARCHAR(500) NOT NULL, 
	state VARCHAR(10) NOT NULL, 
	note TEXT NOT NULL, 
	handle TEXT NOT NULL, 
	due_at DOUBLE NOT NULL, 
	ticket VARCHAR(32) NOT NULL, 
	user_name VARCHAR(255), 
	is_started BOOLEAN DEFAULT '1' NOT NULL, 
	may_create BOOLEAN DEFAULT '1' NOT NULL, 
	may_follow BOOLEAN DEFAULT '0' NOT NULL, 
	is_bot BOOLEAN, 
	sample TEXT(100000), 
	undoes VARCHAR(32), 
	held_by VARCHAR(255), 
	was_running BOOLEAN DEFAULT '0' NOT NULL, 
	delete_at DOUBLE, 
	PRIMARY KEY (id)
);
INSERT INTO "batches" VALUES('06d9a881f2386d9070d1','2',1.79816154926595592501e+09,'
Grüße 🐈','Finished','finished','','Y3kUldRmPx_4FvpozlPb6mJFfSw6t4BCs1pmKojUXl8K26qZ2x_ba7vA_TtTlU_u8_y3fxX7kc3cda61kczRwurH4vezbpqTyky7x49adBUc_y3KGqgrHUgfBwTiqo0nDxo6aAzKEIu03dqY7oqSMr8PJt_Z0nc2w_qlJTQXSevBYF8xpApvKiCl5hfEZDg2fI4mOCMjFuvIN9IRHtb-sUAFzxLvU1n8mIS7vou0b5SnLN2SMmx8KgFiBfFz-OKoohz4S471ScsLxcwcth0PEPcSE5h-0g==',1.79816155448448014263e+09,'e4cc970118a465a44b521f05e37ad247','Alice',1,1,0,0,NULL,NULL,NULL,0,1.80075355446829676623e+09);
INSERT INTO "batches" VALUES('aa4ed1146fc9a214a95a','2',1.79816155479110598557e+09,'','Undo batch 06d9a881f2386d9070d1','ready','','WBRBkysZaVarVO9JPDhzlhGwEs083IbcGRNi7r8taZKi_lDihUQCylansoyzejY3NoSWYh21DU1XtUaE2LJOD7YMr-tvy_P3AhjRNcTC_lyd511rJ6p8ExxABIavv8myRTUIGo1dMRD6OdfsnL0fZj-htWolYqa4FaVvk77N6n3qZDS-hvbU4vz4JL-CdkmAB4hgg-VqXNM0lsO_UZ6Pyb5Sh-pH5upDyVqfKf_XUWbMMQyaPGwfAAlchJrfeg==',1.79816155547933626173e+09,'8c17612f0bc96d1f428b8f9007e2a70c','Alice',0,0,0,0,NULL,'06d9a881f2386d9070d1',NULL,0,1.80075355477567601199e+09);
INSERT INTO "batches" VALUES('b61e8fb0465acd9b7c3f','2',1.79816155576910901075e+09,'
Hello','Previewed','ready','','xtc69VsP90XkAMxFz2zqjTEiFFS6GqV8z_mKOSbIW54KhYLBSGtTeO-_AzGqMGEA1u14aN-qUQxDkKvbbQxFa7H91jjysg100ey7dT0f4coAjRJpwpySAuxHzzIPmCx30PcgdeJPV6_1qZ8VnohT-bT0cekFDv9oQb_qxtZ1gEh2w-aNy404_1uXfIL24MoSglRD5BPEhgU9mZ0A32g1fYlMIi4NbPP8MRf7Y7r7twNQgFJ_XRFf534nxWqVag==',1.79816155649005723002e+09,'22a0e643514d0e835e070b169e78a317','Alice',0,0,0,0,NULL,NULL,NULL,0,1.80075355576038146016e+09);
CREATE INDEX ix_batches_delete_at ON batches (delete_at);
CREATE INDEX ix_batches_ticket ON batches (ticket);
CREATE INDEX ix_batches_user_id ON batches (user_id);
CREATE INDEX batches_by_time_due ON batches (state, due_at);
CREATE INDEX ix_batch_rows_title ON batch_rows (title);
CREATE INDEX rows_by_state ON batch_rows (batch_id, state, id);
COMMIT;
