BEGIN TRANSACTION;
CREATE TABLE batch_rows (
	id INTEGER NOT NULL, 
	batch_id VARCHAR(32) NOT NULL, 
	title VARCHAR(500) NOT NULL, 
	state VARCHAR(10) NOT NULL, 
	note TEXT NOT NULL, 
	base BIGINT NOT NULL, 
	revision BIGINT, 
	PRIMARY KEY (id), 
	FOREIGN KEY(batch_id) REFERENCES batches (id)
);
INSERT INTO "batch_rows" VALUES(1,'137fe91ae9d3c32a5e05','Refused','failed','Someone changed the page in the meantime.',3,NULL);
INSERT INTO "batch_rows" VALUES(2,'137fe91ae9d3c32a5e05','Done 1','saved','',2,9);
INSERT INTO "batch_rows" VALUES(3,'137fe91ae9d3c32a5e05','Done 🐈','saved','',0,10);
INSERT INTO "batch_rows" VALUES(4,'fd4030fb775972af3f17','Stopped 1','saved','',4,11);
INSERT INTO "batch_rows" VALUES(5,'fd4030fb775972af3f17','Stopped 2','waiting','',0,NULL);
INSERT INTO "batch_rows" VALUES(6,'47afb80910833426ceae','Half 1','saved','',6,12);
INSERT INTO "batch_rows" VALUES(7,'47afb80910833426ceae','Half 2','sending','',7,NULL);
INSERT INTO "batch_rows" VALUES(8,'47afb80910833426ceae','Half 3','waiting','',0,NULL);
INSERT INTO "batch_rows" VALUES(9,'47afb80910833426ceae','Half new','waiting','',0,NULL);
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
	PRIMARY KEY (id)
);
INSERT INTO "batches" VALUES('137fe91ae9d3c32a5e05','3',1.79815806556282281871e+09,'
Grüße 🐈','Finished','finished','','uN9lGx6EsIYHvv-9J0_jwKxGrmlDcOuSoZaTGwJm-P0A7ahlmlHwuzmnUK2DGHWtPdSqq5rEIgTF4j7G0Hz33Ti_F0qF5heliqnICWwEYQXUiSN0tMi-bEHMxgJekrrLRTaXnM4uN7a3pPK5Q-0fy9wGiPT1u-BCpIg9VkFy9209_bgjWVl9xotRXKnkCTQPonPPpwa-Afi6QvfrAdt73opVJsd131_E5azLwyLYbpZoFw==',0.0,'89a7cfaf36f97165ed4b549c42f810ce');
INSERT INTO "batches" VALUES('fd4030fb775972af3f17','3',1.7981580657604277134e+09,'
Hello','éééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééé','stopped','','MC8Al1fytyhcJPGgXLHGp0moW_If_Cl_b7sdUV8z-YPTiNBXll6y9R7PQ9x3QP3Z38T2J_cR22zhwALfsQ8pMwwCtLkz9gQccnVB2C_zUEjMrPA5ddcunhO-hF8hV50sQlqfQ21E1s6Ler2LDqGe6KAu5Q-axTvuyMRwGS02_O1uXGfe1OGSGp9AFwE0vj8mzb82c8aQqUGYq83u5oyhLeaYbW0pJEluAK9TiACDauh1RA==',0.0,'1d65eeae209aa17f08d48c6586f1125a');
INSERT INTO "batches" VALUES('47afb80910833426ceae','3',1.79815806583480048176e+09,'
Hello','Half run','running','','A3dKPvziWDkOby9AHOn3OlIe73Lzj8YRCeg9YwSUxc1jbkM6S5BWt49IPO0W5vHt7dEGb5mM-p_oDLjl8EVRWLzcv_wEMqBV0vD0tJtPV-AbIwksZpC78Cge99ibRhGlOtm4tHiI-6sPIsIzcod_Aq0p5F--M9miD7tpVC9vXy6Rq3aDxaKzFhvkzBn0bxcfQ-fFkfHzvLIp7-9WNKYfPXdHhPoQqqKhyMNgcALU7o0GGg==',1.79815809585153746604e+09,'b0d1b12ec8aa1a3ae0fdeee651dbea56');
CREATE INDEX ix_batches_ticket ON batches (ticket);
CREATE INDEX batches_by_time_due ON batches (state, due_at);
CREATE INDEX ix_batches_user_id ON batches (user_id);
CREATE INDEX rows_by_state ON batch_rows (batch_id, state, id);
COMMIT;
