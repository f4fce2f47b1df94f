// Saturated 802.11n links in ns-3, on a given graph of conflicts. judge.py builds and runs this.
//
// Standard input: the numbers of links and conflicts, the seconds to measure and a seed; for each
// link its cwmin, cwmax, burst (µs), MCS and payload (bytes); for each conflict its two links.
// Standard output: each link's goodput in Mb/s.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

#include <iostream>
#include <vector>

using namespace ns3;

namespace
{

const double HEARD_LOSS = 50;    // dB
const double UNHEARD_LOSS = 200; // dB
const uint32_t BACKLOG = 256;    // packets; four times the most that one aggregate holds
const uint16_t IPV4 = 0x0800;

struct Link
{
    uint32_t cwmin, cwmax, burst, mcs, payload;
    NodeContainer nodes;       // the sender, then the receiver
    NetDeviceContainer radios; // likewise
    uint64_t bytes = 0;        // received
};

Ptr<QosTxop> BestEffort(const Link& link)
{
    return DynamicCast<WifiNetDevice>(link.radios.Get(0))->GetMac()->GetQosTxop(AC_BE);
}

void Fill(Link* link, uint32_t packets)
{
    Ptr<WifiMacQueue> queue = BestEffort(*link)->GetWifiMacQueue();
    for (uint32_t held = queue->GetNPackets(); held < packets; ++held)
    {
        Ptr<Packet> packet = Create<Packet>(link->payload);
        link->radios.Get(0)->Send(packet, link->radios.Get(1)->GetAddress(), IPV4);
    }
}

void KeepFull(Link* link)
{
    Fill(link, BACKLOG);
    Simulator::Schedule(MilliSeconds(2), &KeepFull, link);
}

bool Receive(Link* link, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&)
{
    link->bytes += packet->GetSize();
    return true;
}

void Join(Ptr<MatrixPropagationLossModel> loss, const Link& one, const Link& other)
{
    for (uint32_t a : {0, 1})
    {
        for (uint32_t b : {0, 1})
        {
            loss->SetLoss(one.nodes.Get(a)->GetObject<MobilityModel>(),
                          other.nodes.Get(b)->GetObject<MobilityModel>(),
                          HEARD_LOSS);
        }
    }
}

void Equip(Link& link, const YansWifiPhyHelper& phy)
{
    link.nodes.Create(2);
    MobilityHelper().Install(link.nodes);

    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211n);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                 "DataMode",
                                 StringValue("HtMcs" + std::to_string(link.mcs)));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(true));
    link.radios = wifi.Install(phy, mac, link.nodes);
    link.radios.Get(1)->SetReceiveCallback(MakeBoundCallback(&Receive, &link));
}

void Start(Link* link)
{
    Ptr<QosTxop> access = BestEffort(*link);
    access->SetMinCw(link->cwmin);
    access->SetMaxCw(link->cwmax);
    access->SetTxopLimit(MicroSeconds(link->burst));
    KeepFull(link);
}

} // namespace

int main()
{
    size_t count, conflicts;
    double seconds;
    uint64_t seed;
    std::cin >> count >> conflicts >> seconds >> seed;
    RngSeedManager::SetRun(seed);
    // A starved link must keep its packets, or it would not be saturated.
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Hours(24)));

    Ptr<MatrixPropagationLossModel> loss = CreateObject<MatrixPropagationLossModel>();
    loss->SetDefaultLoss(UNHEARD_LOSS);
    Ptr<YansWifiChannel> air = CreateObject<YansWifiChannel>();
    air->SetPropagationLossModel(loss);
    air->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(air);
    phy.Set("ChannelSettings", StringValue("{36, 20, BAND_5GHZ, 0}"));

    std::vector<Link> links(count);
    for (Link& link : links)
    {
        std::cin >> link.cwmin >> link.cwmax >> link.burst >> link.mcs >> link.payload;
        Equip(link, phy);
        Join(loss, link, link);
    }
    for (size_t conflict = 0, a, b; conflict < conflicts && std::cin >> a >> b; ++conflict)
    {
        Join(loss, links.at(a), links.at(b));
    }
    if (!std::cin)
    {
        std::cerr << "the input is incomplete\n";
        return 2;
    }

    // Each link in turn has the air to itself, to agree on block acknowledgements.
    Time now = Seconds(0);
    for (Link& link : links)
    {
        Simulator::Schedule(now += MilliSeconds(20), &Fill, &link, 3);
    }
    now += MilliSeconds(20);
    Ptr<UniformRandomVariable> delay = CreateObject<UniformRandomVariable>();
    for (Link& link : links)
    {
        Simulator::Schedule(now + MicroSeconds(delay->GetInteger(0, 5000)), &Start, &link);
    }

    const Time warmUp = Seconds(seconds / 10);
    Simulator::Stop(now + warmUp);
    Simulator::Run();
    for (Link& link : links)
    {
        link.bytes = 0;
    }
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
    for (const Link& link : links)
    {
        std::cout << link.bytes * 8e-6 / seconds << "\n";
    }
    Simulator::Destroy();
}
