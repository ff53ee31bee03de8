import { expect, test } from "vitest";
import { scratch } from "../../../test/support/system.js";
import { needs } from "../../../test/support/tools.js";
import { dissect, pcapOf } from "../../../test/support/tshark.js";
import { conversation } from "./conversation.js";

/** What tshark must find, packet by packet and in this order. A field with no protocol is one of MMS. */
const EXPECTED = `
cotp.type=0x0e; cotp.tpdu_size=1024; cotp.src-tsap-bytes=0001; cotp.dst-tsap-bytes=0001
cotp.type=0x0d; cotp.tpdu_size=1024; cotp.destref=0x0001
ses.type=13; ses.called_session_selector=0001; pres.called_presentation_selector=00000001; pres.abstract_syntax_name=2.2.1.0.1,1.0.9506.2.1; acse.ap_title_form2=1.1.1.999.1,1.1.1.999; acse.mechanism_name=2.2.3.1; acse.charstring=sesame; localDetailCalling=2000; proposedMaxServOutstandingCalling=4; proposedDataStructureNestingLevel=6; proposedVersionNumber=1; proposedParameterCBB=f980
ses.type=14; acse.result=0; localDetailCalled=2000; negociatedMaxServOutstandingCalling=4; negociatedDataStructureNestingLevel=6; servicesSupportedCalled=ee1c003f0ff40000010318
request=2; invokeID=1
response=2; invokeID=1; vendorName=Acme; modelName=Press; revision=2.1
request=0; status=0
response=0; vmdLogicalStatus=0; vmdPhysicalStatus=0
unconfirmedService=1; vmdLogicalStatus=1; vmdPhysicalStatus=2
request=71
response=71; listOfCapabilities_item=one,two,FIELDLOOM-REPORT-LISTS; moreFollows=0
request=1; objectClass=0; domainSpecific=cell; getNameList-Request_continueAfter=phases
response=1; Identifier=slow,speed; moreFollows=0
request=6; domainId=cell; itemId=label
response=6; mmsDeletable=0; typeSpecification.visible-string=-8
request=5; itemId=speed,phases,fixed; index=1; component=taps; floating_point=08c0200000; integer=300,-300,1
response=5; Write_Response_item=1,1,0; failure=3
request=4; lowIndex=0; numberOfElements=2; component=volts; symbolicAddress=%W0; vmd_specific=none
response=4; floating_point=0843660000,0843670000; integer=7; failure=10
request=11; aa_specific=Report1; itemId=count
response=11
unconfirmedService=0; itemId=count; integer=7
request=12; aa_specific=Report1
response=12; mmsDeletable=1; itemId=count
request=13; scopeOfDelete=0; aa_specific=Report1
response=13; numberMatched=1; numberDeleted=1
request=4; invokeID=11; itemId=slow
cancel_RequestPDU=11
request=39; deleteProgramInvocation=cell
cancel_ResponsePDU=11
invokeID=11; service_preempt=3
response=39
request=36; deleteDomain=cell
response=36
request=26; domainName=cell; listOfCapabilities_item=A3A; sharable=0
response=26
tcp.srcport=102; request=27; downloadSegment=cell
tcp.len=1028; cotp.eot=0
response=27; non_coded=${"ab".repeat(1970)}
request=27
response=27; non_coded=${"ab".repeat(530)}; moreFollows=0
tcp.srcport=102; request=28; domainName=cell
response=28
request=29; initiateUploadSequence=cell
response=29; ulsmID=1; listOfCapabilities_item=A3A
request=30; uploadSegment=1
tcp.len=1028; cotp.eot=0
response=30; non_coded=${"ab".repeat(1970)}
request=30
response=30; non_coded=${"ab".repeat(530)}; moreFollows=0
request=31; terminateUploadSequence=1
response=31
request=38; programInvocationName=job; Identifier=cell; reusable=0
response=38
request=37; getDomainAttributes=cell
response=37; getDomainAttributes-Response_state=3; mmsDeletable=1; sharable=0; Identifier=job; uploadInProgress=0
request=40; programInvocationName=job; simpleString=lot 7
response=40
request=43
service=2; reset=3; additionalDescription=job is running, and reset needs it stopped
request=45; getProgramInvocationAttributes=job
response=45; getProgramInvocationAttributes-Response_state=3; Identifier=cell; reusable=0; monitor=0; startArgument=lot 7
request=41; programInvocationName=job
response=41
request=42; programInvocationName=job
response=42
request=41
response=41
request=43; programInvocationName=job
response=43
request=26
response=26
request=27
response=27; non_coded=ff
request=28; vmd_state=3; additionalDescription=not an image
response=28
conclude_RequestPDU_element=1
conclude_ResponsePDU_element=1
ses.type=9; acse.rlrq_element=1
ses.type=10; acse.rlre_element=1
cotp.type=0x08
cotp.type=0x08
cotp.type=0x0e; cotp.tpdu_size=8192
cotp.type=0x0d
ses.type=13; localDetailCalling=65000
ses.type=14
cancel_RequestPDU=77
request=5; variableListName=0
originalInvokeID=77; cancel=1
originalInvokeID=1; confirmed_requestPDU=8
ses.type=25; acse.abort_source=0
cotp.type=0x08
cotp.type=0x08
cotp.type=0x0e
cotp.type=0x0d
ses.type=13; acse.charstring=wrong
ses.type=12; acse.result=1; acse.service_user=13
cotp.type=0x08
cotp.type=0x08`;

const SHORT = { request: "confirmedServiceRequest", response: "confirmedServiceResponse" };
const fieldOf = (name) => (/^(tcp|cotp|ses|pres|acse)\./.test(name) ? name : `mms.${SHORT[name] ?? name}`);

test("tshark finds the right values in a conversation that uses every service", async (context) => {
  needs("tshark", context);
  const expected = EXPECTED.trim()
    .split("\n")
    .map((line) =>
      Object.fromEntries(line.split("; ").map((pair) => [fieldOf(pair.split("=")[0]), pair.split("=")[1]])),
    );
  const file = scratch()("all.pcap", pcapOf(await conversation()));
  const packets = dissect(file, [...new Set(expected.flatMap(Object.keys)), "_ws.expert.message"]);
  // Later versions of tshark print booleans as words.
  const digits = JSON.parse(JSON.stringify(packets).replaceAll('"True"', '"1"').replaceAll('"False"', '"0"'));
  expect(digits).toMatchObject(expected);
  expect(
    packets
      .flatMap((packet) => packet["_ws.expert.message"] ?? [])
      .filter((remark) => !/^(Disconnect Request|Connection)/.test(remark)),
  ).toEqual([]);
});
