// Cells of 802.11n on one channel, in ns-3. simulator.py builds this, and talks to it in lines.
//
// The input begins with the set-up, "physical" or "ideal", the number of cells and a seed. For each
// cell there follow its payload in bytes, its highest MCS, its beacons in each interval
// and the µs of each, its number of stations, and x and y in metres
// for its access point and for each station. The ideal set-up ends with the number of conflicts and
// their pairs of cells. Then come commands:
//
//   set CELL CWMIN CWMAX BURST_US    the access point's queue for best effort
//   load CELL DOWN UP                Mb/s on offer; a negative DOWN always has more to send
//   run SECONDS                      answers with each cell's bytes delivered, and 1 if work waited
//
// Physical: path loss decides who hears whom, and each rate follows the signal-to-noise ratio.
// It has the short guard interval, as most equipment does.
// Ideal: cells that conflict hear each other perfectly and others not at all, at a constant MCS.
//
// The MACs are ad hoc. ns-3's access points would hand their own queue settings to their stations
// in each beacon, which real ones do not.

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

const double LOSS_EXPONENT = 3.5; // indoors; with ns-3's powers a radio is then heard to 29 m
const double HEARD_LOSS = 50;     // dB
const double UNHEARD_LOSS = 200;  // dB
const uint32_t BACKLOG = 256;     // packets; four times the most that one aggregate holds
const uint32_t A_QUEUE = 8;       // packets; fewer may be merely on their way
const double MOSTLY = 0.8;        // of a period, for which a queue must stand to count as waiting
const uint16_t IPV4 = 0x0800, EXPERIMENTAL = 0x88b5; // EtherTypes

struct Cell
{
    uint32_t payload, mcs, beacons, beaconLength;
    NodeContainer nodes;       // the access point, then its stations
    NetDeviceContainer radios; // likewise
    double down = 0, up = 0;   // Mb/s
    double owedDown = 0, owedUp = 0; // until the next packet, in mean gaps between packets
    uint32_t turn = 0;
    uint64_t bytes = 0;        // that its stations have received
    uint32_t ticks = 0, ticksWithQueue = 0;
};

Ptr<QosTxop> BestEffort(Ptr<NetDevice> radio)
{
    return DynamicCast<WifiNetDevice>(radio)->GetMac()->GetQosTxop(AC_BE);
}

uint32_t Held(Ptr<NetDevice> radio)
{
    return BestEffort(radio)->GetWifiMacQueue()->GetNPackets();
}

void Send(Cell* cell, uint32_t from, uint32_t to, uint32_t packets)
{
    Ptr<NetDevice> radio = cell->radios.Get(from);
    for (; packets && Held(radio) < BACKLOG; --packets)
    {
        radio->Send(Create<Packet>(cell->payload), cell->radios.Get(to)->GetAddress(), IPV4);
    }
}

// Offer the packets of the next 2 ms, at random instants of a Poisson process.
void Tick(Cell* cell, Ptr<ExponentialRandomVariable> gap, Ptr<UniformRandomVariable> choice)
{
    const Time tick = MilliSeconds(2);
    const uint32_t stations = cell->radios.GetN() - 1;
    const double perMegabit = tick.GetSeconds() * 1e6 / 8 / cell->payload;
    Ptr<NetDevice> accessPoint = cell->radios.Get(0);
    while (cell->down < 0 && Held(accessPoint) < BACKLOG)
    {
        Send(cell, 0, 1 + cell->turn++ % stations, 1);
    }
    for (cell->owedDown += std::max(cell->down, 0.0) * perMegabit; cell->owedDown > 0;
         cell->owedDown -= gap->GetValue())
    {
        Send(cell, 0, 1 + cell->turn++ % stations, 1);
    }
    for (cell->owedUp += cell->up * perMegabit; cell->owedUp > 0; cell->owedUp -= gap->GetValue())
    {
        Send(cell, choice->GetInteger(1, stations), 0, 1);
    }
    cell->ticks += 1;
    cell->ticksWithQueue += Held(accessPoint) > A_QUEUE;
    Simulator::Schedule(tick, &Tick, cell, gap, choice);
}

// A broadcast at 6 Mb/s in the queue for voice stands for each beacon, and takes as long.
void Beacon(Cell* cell)
{
    Ptr<NetDevice> radio = cell->radios.Get(0);
    for (uint32_t beacon = 0; beacon < cell->beacons; ++beacon)
    {
        Ptr<Packet> packet = Create<Packet>((cell->beaconLength - 20) * 6 / 8 - 41);
        SocketPriorityTag voice;
        voice.SetPriority(7);
        packet->AddPacketTag(voice);
        radio->Send(packet, radio->GetBroadcast(), EXPERIMENTAL);
    }
    Simulator::Schedule(MicroSeconds(102400), &Beacon, cell);
}

bool Receive(Cell* cell, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t type, const Address&)
{
    cell->bytes += type == IPV4 ? packet->GetSize() : 0;
    return true;
}

bool Discard(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address&)
{
    return true;
}

void Read(Cell& cell, YansWifiPhyHelper phy, bool isIdeal)
{
    uint32_t stations = 0;
    std::cin >> cell.payload >> cell.mcs >> cell.beacons >> cell.beaconLength >> stations;
    cell.nodes.Create(1 + stations);
    MobilityHelper().Install(cell.nodes);
    for (uint32_t node = 0; node <= stations; ++node)
    {
        Vector place;
        std::cin >> place.x >> place.y;
        cell.nodes.Get(node)->GetObject<MobilityModel>()->SetPosition(place);
    }

    for (auto name : {"Antennas", "MaxSupportedTxSpatialStreams", "MaxSupportedRxSpatialStreams"})
    {
        phy.Set(name, UintegerValue(cell.mcs / 8 + 1));
    }
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211n);
    if (isIdeal)
    {
        StringValue mode("HtMcs" + std::to_string(cell.mcs));
        wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", mode);
    }
    else
    {
        wifi.SetRemoteStationManager("ns3::IdealWifiManager");
        wifi.ConfigHtOptions("ShortGuardIntervalSupported", BooleanValue(true));
    }
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(true));
    cell.radios = wifi.Install(phy, mac, cell.nodes);
    cell.radios.Get(0)->SetReceiveCallback(MakeCallback(&Discard));
    for (uint32_t station = 1; station <= stations; ++station)
    {
        cell.radios.Get(station)->SetReceiveCallback(MakeBoundCallback(&Receive, &cell));
    }
}

void Join(Ptr<MatrixPropagationLossModel> loss, const Cell& one, const Cell& other)
{
    for (auto a = one.nodes.Begin(); a != one.nodes.End(); ++a)
    {
        for (auto b = other.nodes.Begin(); b != other.nodes.End(); ++b)
        {
            loss->SetLoss((*a)->GetObject<MobilityModel>(),
                          (*b)->GetObject<MobilityModel>(),
                          HEARD_LOSS);
        }
    }
}

Ptr<PropagationLossModel> ReadConflicts(const std::vector<Cell>& cells)
{
    Ptr<MatrixPropagationLossModel> loss = CreateObject<MatrixPropagationLossModel>();
    loss->SetDefaultLoss(UNHEARD_LOSS);
    for (const Cell& cell : cells)
    {
        Join(loss, cell, cell);
    }
    size_t conflicts = 0, a, b;
    for (std::cin >> conflicts; conflicts && std::cin >> a >> b; --conflicts)
    {
        Join(loss, cells.at(a), cells.at(b));
    }
    return loss;
}

void Run(Time duration)
{
    Simulator::Stop(duration);
    Simulator::Run();
}

// Each pair in turn has the air to itself, to agree on block acknowledgements.
void Introduce(std::vector<Cell>& cells, bool withUplink)
{
    for (Cell& cell : cells)
    {
        for (uint32_t station = 1; station < cell.radios.GetN(); ++station)
        {
            Simulator::ScheduleNow(&Send, &cell, 0, station, 3);
            Run(MilliSeconds(20));
            Simulator::ScheduleNow(&Send, &cell, station, 0, withUplink ? 3 : 0);
            Run(MilliSeconds(20));
        }
    }
    Ptr<ExponentialRandomVariable> gap = CreateObject<ExponentialRandomVariable>();
    Ptr<UniformRandomVariable> choice = CreateObject<UniformRandomVariable>();
    for (Cell& cell : cells)
    {
        Simulator::Schedule(MicroSeconds(choice->GetInteger(0, 5000)), &Tick, &cell, gap, choice);
        if (cell.beacons)
        {
            Ptr<WifiMac> mac = DynamicCast<WifiNetDevice>(cell.radios.Get(0))->GetMac();
            mac->GetQosTxop(AC_VO)->SetTxopLimit(Seconds(0));
            Simulator::Schedule(MicroSeconds(choice->GetInteger(0, 102400)), &Beacon, &cell);
        }
    }
}

void Obey(std::vector<Cell>& cells)
{
    std::string command;
    for (size_t cell; std::cin >> command;)
    {
        if (command == "set")
        {
            uint32_t cwmin, cwmax, burst;
            std::cin >> cell >> cwmin >> cwmax >> burst;
            Ptr<QosTxop> queue = BestEffort(cells.at(cell).radios.Get(0));
            queue->SetMinCw(cwmin);
            queue->SetMaxCw(cwmax);
            queue->SetTxopLimit(MicroSeconds(burst));
        }
        else if (command == "load")
        {
            std::cin >> cell;
            std::cin >> cells.at(cell).down >> cells.at(cell).up;
        }
        else
        {
            double seconds = 0;
            std::cin >> seconds;
            Run(Seconds(seconds));
            for (Cell& each : cells)
            {
                std::cout << each.bytes << " " << (each.ticksWithQueue >= MOSTLY * each.ticks) << " ";
                each.ticks = each.ticksWithQueue = 0;
            }
            std::cout << std::endl;
        }
    }
}

} // namespace

int main()
{
    std::string setUp;
    size_t count = 0;
    uint64_t seed = 0;
    std::cin >> setUp >> count >> seed;
    const bool isIdeal = setUp == "ideal";
    RngSeedManager::SetRun(seed);
    // A starved cell must keep its packets, or it would not be saturated.
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Hours(24)));

    Ptr<YansWifiChannel> air = CreateObject<YansWifiChannel>();
    air->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(air);
    phy.Set("ChannelSettings", StringValue("{36, 20, BAND_5GHZ, 0}"));
    std::vector<Cell> cells(count);
    for (Cell& cell : cells)
    {
        Read(cell, phy, isIdeal);
    }
    if (isIdeal)
    {
        air->SetPropagationLossModel(ReadConflicts(cells));
    }
    else
    {
        air->SetPropagationLossModel(CreateObjectWithAttributes<LogDistancePropagationLossModel>(
            "Exponent", DoubleValue(LOSS_EXPONENT)));
    }
    if (!std::cin)
    {
        std::cerr << "the set-up is incomplete\n";
        return 2;
    }
    Introduce(cells, !isIdeal);
    Obey(cells);
    Simulator::Destroy();
}
